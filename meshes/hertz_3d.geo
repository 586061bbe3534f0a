// A quarter of a block, (0, 1) x (0, 1) x (-1, 0), graded towards the origin, where a sphere touches it.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, -1, 1, 1, 1};
Field[1] = MathEval;
Field[1].F = "0.008 + 0.2 * Max(Sqrt(x^2 + y^2 + 2 * z^2) - 0.09, 0)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Physical Surface("symmetry_x") = {1};
Physical Surface("symmetry_y") = {3};
Physical Surface("bottom") = {5};
Physical Surface("top") = {6};
Physical Volume("block") = {1};
