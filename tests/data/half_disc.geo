// The half x >= 0 of the unit disc, in four cells of order 6. About the y axis it sweeps the unit ball.
// gmsh -2 -order 6 -format msh22 half_disc.geo
s = Sqrt(0.5);
Point(1) = {0, 0, 0};
Point(2) = {0, -0.4, 0}; Point(3) = {0.35, -0.35, 0}; Point(4) = {0.35, 0.35, 0}; Point(5) = {0, 0.4, 0};
Point(6) = {0, -1, 0}; Point(7) = {s, -s, 0}; Point(8) = {s, s, 0}; Point(9) = {0, 1, 0};
For k In {2:4}
  Line(k) = {k, k + 1};
  Circle(10 + k) = {k + 4, 1, k + 5};
EndFor
For k In {2:5}
  Line(20 + k) = {k, k + 4};
EndFor
Line(5) = {5, 2};
Curve Loop(1) = {2:5};
Plane Surface(1) = {1};
For k In {2:4}
  Curve Loop(k) = {20 + k, 10 + k, -(21 + k), -k};
  Plane Surface(k) = {k};
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Physical Curve("skin", 1) = {12:14};
Physical Curve("axis", 2) = {5, 22, 25};
Physical Surface("ball", 1) = {1:4};
