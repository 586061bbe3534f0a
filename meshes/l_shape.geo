// The square (-1, 1) x (-1, 1) without its lower right quadrant.
size = 0.055;
Point(1) = {-1, -1, 0, size}; Point(2) = {0, -1, 0, size}; Point(3) = {0, 0, 0, size};
Point(4) = {1, 0, 0, size}; Point(5) = {1, 1, 0, size}; Point(6) = {-1, 1, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Curve("wall") = {1:6};
Physical Surface("domain") = {1};
