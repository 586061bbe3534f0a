// Half of the section of a cylinder of radius and height 10, below y = 0. Its cells are fine where a ball will touch.
fine = 0.04; coarse = 2.5;
Point(1) = {0, 0, 0, fine}; Point(2) = {0, -10, 0, coarse}; Point(3) = {10, -10, 0, coarse};
Point(4) = {10, 0, 0, coarse}; Point(5) = {1, 0, 0, fine};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Mesh.ElementOrder = 2;
Physical Curve("bottom") = {2};
Physical Curve("top") = {5};
Physical Surface("specimen") = {1};
