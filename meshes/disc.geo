// The unit disc.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 1};
Mesh.MeshSizeMax = 0.055;
Physical Curve("wall") = {1};
Physical Surface("domain") = {1};
