// Squares of side 1 and 0.8, joined by a neck of width 0.2 from x = -0.25 to 0.25.
SetFactory("OpenCASCADE");
Rectangle(1) = {-1.25, -0.5, 0, 1, 1};
Rectangle(2) = {-0.25, -0.1, 0, 0.5, 0.2};
Rectangle(3) = {0.25, -0.4, 0, 0.8, 0.8};
BooleanUnion(4) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };
Mesh.MeshSizeMax = 0.04;
Physical Curve("wall") = Abs(CombinedBoundary{ Surface{:}; });
Physical Surface("domain") = Surface{:};
