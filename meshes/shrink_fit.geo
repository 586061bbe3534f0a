// A quarter of a shaft of radius 20 in a hub of radius 40. The two share no node, and their meshes do not match.
Geometry.AutoCoherence = 0;
Point(1) = {0, 0, 0, 6}; Point(2) = {20, 0, 0, 2.6}; Point(3) = {0, 20, 0, 2.6};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Point(4) = {20, 0, 0, 2}; Point(5) = {40, 0, 0, 5}; Point(6) = {0, 40, 0, 5}; Point(7) = {0, 20, 0, 2};
Line(4) = {4, 5}; Circle(5) = {5, 1, 6}; Line(6) = {6, 7}; Circle(7) = {7, 1, 4};
Curve Loop(1) = {1:3}; Plane Surface(1) = {1};
Curve Loop(2) = {4:7}; Plane Surface(2) = {2};
Mesh.ElementOrder = 2;
Physical Curve("shaft_rim") = {2};
Physical Curve("bore") = {7};
Physical Curve("symmetry_x") = {3, 6};
Physical Curve("symmetry_y") = {1, 4};
Physical Surface("shaft") = {1};
Physical Surface("hub") = {2};
