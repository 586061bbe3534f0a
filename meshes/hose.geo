// Half of the section of a hose with the radii 7 and 10.
size = 0.7;
Point(1) = {0, 0, 0};
Point(2) = {0, -10, 0, size}; Point(3) = {10, 0, 0, size}; Point(4) = {0, 10, 0, size};
Point(5) = {0, 7, 0, size}; Point(6) = {7, 0, 0, size}; Point(7) = {0, -7, 0, size};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5};
Circle(4) = {5, 1, 6}; Circle(5) = {6, 1, 7}; Line(6) = {7, 2};
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};
Mesh.ElementOrder = 2;
Physical Curve("outside") = {1, 2};
Physical Curve("bore") = {4, 5};
Physical Curve("symmetry") = {3, 6};
Physical Surface("rubber") = {1};
