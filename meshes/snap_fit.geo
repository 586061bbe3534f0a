// A tapered arm of length 25 with a hook: a ramp of 25 degrees in front, a rounded crest, and a steep back.
size = 0.45; fine = 0.15;
crest_x = 20; crest_y = 2.4; radius = 0.6; ramp = 25*Pi/180; back = 70*Pi/180;
Point(1) = {0, -1, 0, size}; Point(2) = {25, 0, 0, size};
Point(3) = {25, crest_y + radius/Cos(ramp) - (25 - crest_x)*Tan(ramp), 0, 2*fine};
Point(4) = {crest_x + radius*Sin(ramp), crest_y + radius*Cos(ramp), 0, fine};
Point(5) = {crest_x, crest_y, 0, fine};
Point(6) = {crest_x - radius*Sin(back), crest_y + radius*Cos(back), 0, fine};
Point(7) = {crest_x - radius/Sin(back) - (crest_y - 1)/Tan(back), 1, 0, 2*fine};
Point(8) = {0, 1, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Circle(4) = {4, 5, 6};
Line(5) = {6, 7}; Line(6) = {7, 8}; Line(7) = {8, 1};
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
Mesh.ElementOrder = 2;
Physical Curve("root") = {7};
Physical Curve("hook") = {3:5};
Physical Surface("arm") = {1};
