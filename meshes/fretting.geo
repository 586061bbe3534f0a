// A pad with a face of radius 100 on a flat specimen, graded towards the origin, where they touch.
Point(1) = {-6, -5, 0}; Point(2) = {6, -5, 0}; Point(3) = {6, 0, 0}; Point(4) = {-6, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
rise = 100 - Sqrt(100^2 - 4^2);
Point(5) = {-4, rise, 0}; Point(6) = {4, rise, 0}; Point(7) = {4, 4, 0}; Point(8) = {-4, 4, 0}; Point(9) = {0, 100, 0};
Circle(5) = {5, 9, 6}; Line(6) = {6, 7}; Line(7) = {7, 8}; Line(8) = {8, 5};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Curve Loop(2) = {5:8}; Plane Surface(2) = {2};
Field[1] = MathEval;
Field[1].F = "0.09 + 0.3 * Sqrt(Max(Abs(x) - 1.1, 0)^2 + y^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
Physical Curve("base") = {1};
Physical Curve("flat") = {3};
Physical Curve("face") = {5};
Physical Curve("holder") = {7};
Physical Surface("specimen") = {1};
Physical Surface("pad") = {2};
