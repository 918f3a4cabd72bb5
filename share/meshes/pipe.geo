// A pipe with a right-angle bend, as an O-grid of cubic hexahedra.
// gmsh -3 pipe.geo
radius = 0.5; bend = 1.5; leg = 1;

// The inlet: a core with bulging sides, and four blocks around it.
Point(1) = {0, 0, 0};
For k In {0:3}
  a = Pi/4 + k*Pi/2;
  Point(10 + k) = {0.55*radius*Cos(a), 0.55*radius*Sin(a), 0};
  Point(20 + k) = {radius*Cos(a), radius*Sin(a), 0};
  Point(30 + k) = {-0.6*radius*Cos(a + Pi/4), -0.6*radius*Sin(a + Pi/4), 0};
EndFor
For k In {0:3}
  Circle(10 + k) = {10 + k, 30 + k, 10 + (k + 1)%4};
  Circle(20 + k) = {20 + k, 1, 20 + (k + 1)%4};
  Line(30 + k) = {10 + k, 20 + k};
EndFor
For k In {0:3}
  Curve Loop(1 + k) = {30 + k, 20 + k, -(30 + (k + 1)%4), -(10 + k)};
  Plane Surface(1 + k) = {1 + k};
EndFor
Curve Loop(5) = {10:13};
Plane Surface(5) = {5};
Transfinite Curve{:} = 3;
Transfinite Surface{:};
Recombine Surface{:};

// Extrude returns six entities for each block: its far end, its volume and its four sides.
ends[] = {1:5};
core[] = {}; rim[] = {}; wall[] = {};
For part In {0:2}
  If (part == 0)
    out[] = Extrude {0, 0, leg} {Surface{ends[]}; Layers{3}; Recombine;};
  ElseIf (part == 1)
    out[] = Extrude {{0, 1, 0}, {bend, 0, leg}, Pi/2} {Surface{ends[]}; Layers{6}; Recombine;};
  Else
    out[] = Extrude {leg, 0, 0} {Surface{ends[]}; Layers{3}; Recombine;};
  EndIf
  ends[] = out[{0:24:6}];
  rim[] += out[{1:19:6}];
  wall[] += out[{3:21:6}];
  core[] += out[25];
EndFor

Physical Surface("inlet", 1) = {1:5};
Physical Surface("outlet", 2) = ends[];
Physical Surface("wall", 3) = wall[];
Physical Volume("core", 1) = core[];
Physical Volume("rim", 2) = rim[];
Mesh.ElementOrder = 3;
