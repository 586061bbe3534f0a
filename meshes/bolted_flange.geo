// One sixteenth of a pipe joint with eight bolts, from the middle of a bolt to halfway to the next. The pipe lies along y.
// The two flanges and the bolt share no node.
SetFactory("OpenCASCADE");
bore = 50; pipe = 58; rim = 100; thickness = 20; length = 55;
circle = 80; shank = 8; hole = 9; head = 13; height = 10;
sector = Pi / 8; e = 1e-3;

For k In {1:2}
  side = 3 - 2 * k;
  Cylinder(10) = {0, 0, 0, 0, side * thickness, 0, rim};
  Cylinder(11) = {0, 0, 0, 0, side * length, 0, pipe};
  Cylinder(12) = {0, 0, 0, 0, side * length, 0, bore};
  Cylinder(13) = {circle, 0, 0, 0, side * length, 0, hole};
  BooleanUnion(14) = {Volume{10}; Delete;}{Volume{11}; Delete;};
  BooleanDifference(20 + k) = {Volume{14}; Delete;}{Volume{12, 13}; Delete;};
EndFor
Cylinder(10) = {circle, -thickness, 0, 0, 2 * thickness, 0, shank};
Cylinder(11) = {circle, thickness, 0, 0, height, 0, head};
Cylinder(12) = {circle, -thickness, 0, 0, -height, 0, head};
BooleanUnion(23) = {Volume{10}; Delete;}{Volume{11, 12}; Delete;};
For k In {1:3}
  Box(30) = {0, -2 * length, 0, 2 * rim, 4 * length, 2 * rim};
  Box(31) = {0, -2 * length, 0, 2 * rim, 4 * length, 2 * rim};
  Rotate {{0, 1, 0}, {0, 0, 0}, -sector} {Volume{31};}
  BooleanDifference(32) = {Volume{30}; Delete;}{Volume{31}; Delete;};
  BooleanIntersection(k) = {Volume{20 + k}; Delete;}{Volume{32}; Delete;};
EndFor

// The two faces of the joint lie in one place, and are told apart by their flanges.
level() = Surface In BoundingBox{0, -e, -e, 2 * rim, e, rim};
of_upper() = Abs(Boundary{Volume{1};});
lower() = level(); lower() -= of_upper();
upper() = level(); upper() -= lower();
Physical Surface("upper_face") = upper();
Physical Surface("lower_face") = lower();
backs() = {}; seats() = {};
For y In {-thickness : thickness : 2 * thickness}
  level() = Surface In BoundingBox{0, y - e, -e, 2 * rim, y + e, rim};
  seat() = Surface In BoundingBox{circle - head - e, y - e, -e, circle + head + e, y + e, head + e};
  level() -= seat(); backs() += level(); seats() += seat();
EndFor
Physical Surface("head_and_nut") = seats();
Physical Surface("backs") = backs();
Physical Surface("upper_end") = Surface In BoundingBox{0, length - e, -e, rim, length + e, rim};
Physical Surface("lower_end") = Surface In BoundingBox{0, -length - e, -e, rim, -length + e, rim};
Physical Surface("bore") = Surface In BoundingBox{0, -length - e, -e, bore + e, length + e, rim};
mirrors() = Surface In BoundingBox{0, -length - e, -e, 2 * rim, length + e, e};
mirrors() += Surface In BoundingBox{0, -length - e, bore * Sin(sector) - e, 2 * rim, length + e, rim};
Physical Surface("mirrors") = mirrors();
Physical Volume("flanges") = {1, 2};
Physical Volume("bolt") = {3};

Mesh.MeshSizeMax = 11;
Mesh.MeshSizeFromCurvature = 9;
Mesh.ElementOrder = 2;
