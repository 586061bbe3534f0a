// A beam of 0.08 by 0.01, in 64 by 8 pairs of triangles.
Point(1) = {0, 0, 0}; Point(2) = {0.08, 0, 0}; Point(3) = {0.08, 0.01, 0}; Point(4) = {0, 0.01, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 65;
Transfinite Curve{2, 4} = 9;
Transfinite Surface{1} Alternate;
Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Surface("domain") = {1};
