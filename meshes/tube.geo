// A quarter of a thick tube with the radii 100 and 200.
Point(1) = {0, 0, 0};
Point(2) = {100, 0, 0, 8}; Point(3) = {200, 0, 0, 14}; Point(4) = {0, 200, 0, 14}; Point(5) = {0, 100, 0, 8};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Mesh.ElementOrder = 2;
Physical Curve("mirrors") = {1, 3};
Physical Curve("bore") = {4};
Physical Surface("wall") = {1};
