// Half of a block, (0, 1) x (-1, 0), graded towards the origin, where a cylinder touches it.
Point(1) = {0, -1, 0}; Point(2) = {1, -1, 0}; Point(3) = {1, 0, 0}; Point(4) = {0, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Field[1] = MathEval;
Field[1].F = "0.002 + 0.15 * Max(Sqrt(x^2 + 4 * y^2) - 0.06, 0)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("symmetry") = {4};
Physical Surface("block") = {1};
