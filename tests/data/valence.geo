// A prism of height 1 over the regular n-gon in the unit circle. n cells meet at its axis, in two layers.
// gmsh -3 valence.geo -setnumber n 5 -o valence5.msh
DefineConstant[n = 3];
Point(1) = {0, 0, 0};
For k In {0:n - 1}
  Point(10 + k) = {Cos(Pi/n)*Cos(2*k*Pi/n), Cos(Pi/n)*Sin(2*k*Pi/n), 0};
  Point(20 + k) = {Cos((2*k + 1)*Pi/n), Sin((2*k + 1)*Pi/n), 0};
  Line(10 + k) = {1, 10 + k};
  Line(20 + k) = {10 + k, 20 + k};
EndFor
For k In {0:n - 1}
  Line(30 + k) = {20 + k, 10 + (k + 1)%n};
  Curve Loop(1 + k) = {10 + k, 20 + k, 30 + k, -(10 + (k + 1)%n)};
  Plane Surface(1 + k) = {1 + k};
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
out[] = Extrude {0, 0, 1} {Surface{1:n}; Layers{2}; Recombine;};
Physical Surface("bottom", 1) = {1:n};
Physical Surface("top", 2) = out[{0:6*n - 1:6}];
Physical Surface("side", 3) = {out[{3:6*n - 1:6}], out[{4:6*n - 1:6}]};
Physical Volume("prism", 1) = Volume{:};
