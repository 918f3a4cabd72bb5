// The square [-1, 1]^2 without its lower right quarter, in three cells.
// gmsh -2 l-shape.geo
x[] = {0, 1, 1, 0, -1, -1, -1, 0};
y[] = {0, 0, 1, 1, 1, 0, -1, -1};
For k In {0:7}
  Point(k + 1) = {x[k], y[k], 0};
EndFor
For k In {1:8}
  Line(k) = {k, k%8 + 1};
EndFor
Line(9) = {4, 1};
Line(10) = {6, 1};
Curve Loop(1) = {1, 2, 3, 9};
Curve Loop(2) = {-9, 4, 5, 10};
Curve Loop(3) = {-10, 6, 7, 8};
For k In {1:3}
  Plane Surface(k) = {k};
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Physical Curve("corner", 1) = {1, 8};
Physical Curve("outer", 2) = {2:7};
Physical Surface("plate", 1) = {1:3};
