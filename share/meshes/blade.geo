// One passage of a linear cascade: a cambered blade of chord 1, in three rings of cells, inside a sheared grid.
// gmsh -3 blade.geo
//
// It is laid out over (x, h), where h is the height above the camber line. Gmsh curves only those edges that lie on
// the geometry, which would tangle the thin cells at the nose. So each edge is a curve, and each cell a surface.
span = 0.45; layers = 3;
thickness = 0.16;
offsets[] = {0, 0.016, 0.06}; // of the rings from the blade
xs[] = {-0.8, -0.55, -0.33, -0.15, 0.09, 0.3, 0.5, 0.7, 0.91, 1.15, 1.34, 1.58, 1.85};
hs[] = {-0.4, -0.24, -0.11, 0, 0.11, 0.24, 0.4};
nx = 12; nh = 6; around = 20;
Geometry.AutoCoherence = 0;

// Point p at (x + dx, h + dh), to first order in dx and dh.
Macro Place
  camber = 0.35*x - 0.1*Log(Cosh(2.5*(x - 0.5)));
  slope = 0.35 - 0.25*Tanh(2.5*(x - 0.5));
  Point(p) = {x + dx, camber + h + slope*dx + dh, 0};
Return

// Curve c from point a to point b, with the derivatives da[] and db[] of x and h at its ends.
Macro Join
  p = 10000 + 2*c; x = px[a]; h = ph[a]; dx = da[0]/3; dh = da[1]/3; Call Place;
  p = 10001 + 2*c; x = px[b]; h = ph[b]; dx = -db[0]/3; dh = -db[1]/3; Call Place;
  Bezier(c) = {a, 10000 + 2*c, 10001 + 2*c, b};
Return

Macro Straight
  da[] = {px[b] - px[a], ph[b] - ph[a]}; db[] = da[]; Call Join;
Return

Macro Vertex
  px[p] = x; ph[p] = h; dx = 0; dh = 0; Call Place;
Return

For p In {0:400}
  px[p] = 0; ph[p] = 0;
EndFor

// The grid, less a hole of columns 3 to 8 and rows 1 to 4. Its vertex (i, j) is point 100 + 10 i + j.
For i In {0:nx}
  For j In {0:nh}
    p = 100 + 10*i + j; x = xs[i]; h = hs[j]; Call Vertex;
  EndFor
EndFor
For i In {0:nx}
  For j In {0:nh}
    a = 100 + 10*i + j;
    If (i < nx && !(i >= 3 && i < 9 && j > 1 && j < 5))
      b = a + 10; c = 1000 + a; Call Straight;
    EndIf
    If (j < nh && !(i > 3 && i < 9 && j >= 1 && j < 5))
      b = a + 1; c = 2000 + a; Call Straight;
    EndIf
  EndFor
EndFor
For i In {0:nx - 1}
  For j In {0:nh - 1}
    If (!(i >= 3 && i < 9 && j >= 1 && j < 5))
      a = 100 + 10*i + j;
      Curve Loop(a) = {1000 + a, 2010 + a, -(1001 + a), -(2000 + a)};
      Plane Surface(a) = {a};
    EndIf
  EndFor
EndFor

// The rings. Vertex k of ring r is point 300 + 20 r + k, counted from the tail, and the last ring meets the hole.
hole[] = {193, 194, 195:135:-10, 134:131:-1, 141:191:10, 192};
rim[] = {2193, 2194, -1185:-1135:10, -2134:-2131, 1131:1181:10, 2191, 2192};
step = 2*Pi/around;
For r In {0:2}
  wide = 0.5 + offsets[r]; high = thickness/2 + offsets[r];
  For k In {0:around - 1}
    p = 300 + 20*r + k; x = 0.5 + wide*Cos(k*step); h = high*Sin(k*step); Call Vertex;
  EndFor
  For k In {0:around - 1}
    a = 300 + 20*r + k; b = 300 + 20*r + (k + 1)%around; c = 3000 + a;
    da[] = {-step*wide*Sin(k*step), step*high*Cos(k*step)};
    db[] = {-step*wide*Sin((k + 1)*step), step*high*Cos((k + 1)*step)};
    Call Join;
  EndFor
EndFor
For r In {0:2}
  For k In {0:around - 1}
    a = 300 + 20*r + k; b = r < 2 ? a + 20 : hole[k]; c = 4000 + a; Call Straight;
  EndFor
  For k In {0:around - 1}
    a = 300 + 20*r + k;
    Curve Loop(a) = {4000 + a, r < 2 ? 3020 + a : rim[k], -(4300 + 20*r + (k + 1)%around), -(3000 + a)};
    Plane Surface(a) = {a};
  EndFor
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};

// Extrude returns six entities for each cell: its far end, its volume and the sides over its four curves.
Geometry.AutoCoherence = 1;
hub[] = Surface{:};
out[] = Extrude {0, 0, span} {Surface{hub[]}; Layers{layers}; Recombine;};
inlet[] = {}; outlet[] = {}; lower[] = {}; upper[] = {}; blade[] = {};
For s In {0:#hub[] - 1}
  i = Floor((hub[s] - 100)/10); j = hub[s]%10;
  If (i == 0) inlet[] += out[6*s + 5]; EndIf
  If (i == nx - 1) outlet[] += out[6*s + 3]; EndIf
  If (i < nx && j == 0) lower[] += out[6*s + 2]; EndIf
  If (i < nx && j == nh - 1) upper[] += out[6*s + 4]; EndIf
  If (hub[s] >= 300 && hub[s] < 320) blade[] += out[6*s + 5]; EndIf
EndFor
Physical Surface("inlet", 1) = inlet[];
Physical Surface("outlet", 2) = outlet[];
Physical Surface("lower", 3) = lower[];
Physical Surface("upper", 4) = upper[];
Physical Surface("hub", 5) = hub[];
Physical Surface("casing", 6) = out[{0:#out[] - 1:6}];
Physical Surface("blade", 7) = blade[];
Physical Volume("fluid", 1) = Volume{:};
Mesh.ElementOrder = 3;
Mesh.MshFileVersion = 2.2; // the list of so many entities would only add bulk
