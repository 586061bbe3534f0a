// The section of an O-ring: a cord of diameter 3, whose centre is 11.5 from the axis x = 0.
centre = 11.5; radius = 1.5; size = 0.2;
Point(1) = {centre, 0, 0, 2*size};
Point(2) = {centre + radius, 0, 0, size}; Point(3) = {centre, radius, 0, size};
Point(4) = {centre - radius, 0, 0, size}; Point(5) = {centre, -radius, 0, size};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Point{1} In Surface{1};
Mesh.ElementOrder = 2;
Physical Curve("skin") = {1:4};
Physical Surface("rubber") = {1};
