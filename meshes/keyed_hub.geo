// A hollow shaft of radius 20, a wheel round it, and a key of 12 by 8 between them. The three share no node.
Geometry.AutoCoherence = 0;
radius = 20; bore = 8; rim = 45; half = 6; floor = 15; top = 23; roof = 23.3;
fine = 1; medium = 4; coarse = 12;
lip = Sqrt(radius^2 - half^2);
Point(1) = {0, 0, 0};

// The shaft and the wheel each have a keyway, which reaches to the floor or to the roof.
For k In {1:2}
  n = 10 * k; depth = (k == 1) ? floor : roof; far = (k == 1) ? bore : rim; size = (k == 1) ? medium : coarse;
  Point(n + 1) = {half, lip, 0, fine}; Point(n + 2) = {half, depth, 0, fine};
  Point(n + 3) = {-half, depth, 0, fine}; Point(n + 4) = {-half, lip, 0, fine};
  Point(n + 5) = {0, -radius, 0, medium};
  Point(n + 6) = {0, far, 0, size}; Point(n + 7) = {0, -far, 0, size};
  Point(n + 8) = {far, 0, 0, size}; Point(n + 9) = {-far, 0, 0, size};
  Line(n + 1) = {n + 1, n + 2}; Line(n + 2) = {n + 2, n + 3}; Line(n + 3) = {n + 3, n + 4};
  Circle(n + 4) = {n + 4, 1, n + 5}; Circle(n + 5) = {n + 5, 1, n + 1};
  Circle(n + 6) = {n + 6, 1, n + 9}; Circle(n + 7) = {n + 9, 1, n + 7};
  Circle(n + 8) = {n + 7, 1, n + 8}; Circle(n + 9) = {n + 8, 1, n + 6};
  Curve Loop(n + 1) = {n + 1 : n + 5}; Curve Loop(n + 2) = {n + 6 : n + 9};
EndFor
Plane Surface(1) = {11, 12};
Plane Surface(2) = {22, 21};

Point(31) = {half, floor, 0, fine}; Point(32) = {half, top, 0, fine};
Point(33) = {-half, top, 0, fine}; Point(34) = {-half, floor, 0, fine};
Line(31) = {31, 32}; Line(32) = {32, 33}; Line(33) = {33, 34}; Line(34) = {34, 31};
Curve Loop(31) = {31:34}; Plane Surface(3) = {31};

Mesh.ElementOrder = 2;
Physical Curve("shaft_skin") = {11:15};
Physical Curve("bore") = {16:19};
Physical Curve("wheel_skin") = {21:25};
Physical Curve("rim") = {26:29};
Physical Curve("key_skin") = {31:34};
Physical Surface("shaft") = {1};
Physical Surface("wheel") = {2};
Physical Surface("key") = {3};
