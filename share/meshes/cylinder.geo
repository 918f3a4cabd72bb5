// A cylinder of diameter 0.1 at (0.2, 0.2) in the channel [0, 2.2] x [0, 0.41], one cell across the span.
// gmsh -3 cylinder.geo
// gmsh -2 -setnumber span 0 cylinder.geo -o cylinder-2d.msh
DefineConstant[span = 0.1];
xs[] = {0, 0.09, 0.31, 2.2}; columns[] = {1, 3, 19};
ys[] = {0, 0.09, 0.31, 0.41}; rows[] = {1, 3, 1};
radii[] = {0.05, 0.078};

// Three by three blocks. The middle one is left for the rings.
For i In {0:3}
  For j In {0:3}
    Point(100 + 10*i + j) = {xs[i], ys[j], 0};
  EndFor
EndFor
For i In {0:3}
  For j In {0:2}
    Line(100 + 10*j + i) = {100 + 10*j + i, 110 + 10*j + i};
    Line(200 + 10*i + j) = {100 + 10*i + j, 101 + 10*i + j};
    Transfinite Curve{100 + 10*j + i} = columns[j] + 1 Using Progression (j == 2 ? 1.025 : 1);
    Transfinite Curve{200 + 10*i + j} = rows[j] + 1;
  EndFor
EndFor
For i In {0:2}
  For j In {0:2}
    If (i != 1 || j != 1)
      b = 100 + 10*i + j;
      Curve Loop(b) = {b, b + 110, -(b + 1), -(b + 100)};
      Plane Surface(b) = {b};
    EndIf
  EndFor
EndFor

// Two rings of cells between the cylinder and the middle block's sides.
corners[] = {122, 112, 111, 121};
sides[] = {-112, -211, 111, 221};
Point(1) = {0.2, 0.2, 0};
For k In {0:3}
  For r In {0:1}
    Point(10 + 10*r + k) = {0.2 + radii[r]*Cos(Pi/4 + k*Pi/2), 0.2 + radii[r]*Sin(Pi/4 + k*Pi/2), 0};
  EndFor
  Line(30 + k) = {10 + k, 20 + k};
  Line(40 + k) = {20 + k, corners[k]};
EndFor
For k In {0:3}
  Circle(10 + k) = {10 + k, 1, 10 + (k + 1)%4};
  Circle(20 + k) = {20 + k, 1, 20 + (k + 1)%4};
  Curve Loop(10 + k) = {30 + k, 20 + k, -(30 + (k + 1)%4), -(10 + k)};
  Curve Loop(20 + k) = {40 + k, sides[k], -(40 + (k + 1)%4), -(20 + k)};
  Plane Surface(10 + k) = {10 + k};
  Plane Surface(20 + k) = {20 + k};
EndFor
Transfinite Curve{10:13, 20:23} = 4;
Transfinite Curve{30:33, 40:43} = 2;
Transfinite Surface{:};
Recombine Surface{:};

e = 1e-4;
If (span == 0)
  Physical Curve("inlet", 1) = Curve In BoundingBox {-e, -1, -1, e, 1, 1};
  Physical Curve("outlet", 2) = Curve In BoundingBox {2.2 - e, -1, -1, 3, 1, 1};
  Physical Curve("walls", 3) = {Curve In BoundingBox {-1, -e, -1, 3, e, 1},
                                Curve In BoundingBox {-1, 0.41 - e, -1, 3, 1, 1}};
  Physical Curve("cylinder", 4) = {10:13};
  Physical Surface("fluid", 1) = Surface{:};
Else
  back[] = Surface{:};
  Extrude {0, 0, span} {Surface{back[]}; Layers{1}; Recombine;}
  Physical Surface("inlet", 1) = Surface In BoundingBox {-e, -1, -1, e, 1, 1};
  Physical Surface("outlet", 2) = Surface In BoundingBox {2.2 - e, -1, -1, 3, 1, 1};
  Physical Surface("walls", 3) = {Surface In BoundingBox {-1, -e, -1, 3, e, 1},
                                  Surface In BoundingBox {-1, 0.41 - e, -1, 3, 1, 1}};
  Physical Surface("cylinder", 4) = Surface In BoundingBox {0.15 - e, 0.15 - e, -1, 0.25 + e, 0.25 + e, 1};
  Physical Surface("front", 5) = Surface In BoundingBox {-1, -1, span - e, 3, 1, 1};
  Physical Surface("back", 6) = back[];
  Physical Volume("fluid", 1) = Volume{:};
EndIf
Mesh.ElementOrder = 4;
