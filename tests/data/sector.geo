// A quarter of a ring, 1 < r < 2 and 0 < z < 1, in two cells, periodic in the angle, with groups that overlap.
// Each sector*.msh and sector*.inp is: gmsh -3 sector.geo -o FILE, with these options
//   sector22.msh            -order 2 -format msh22
//   sector22_binary.msh     -order 3 -format msh22 -bin
//   sector22_parametric.msh -order 2 -format msh22 -save_parametric
//   sector40.msh            -order 2 -format msh40 -setnumber incomplete 1
//   sector41.msh            -order 3 -format msh41 -setnumber incomplete 1
//   sector41_binary.msh     -order 6 -format msh41 -bin
//   sector41_parts.msh      -order 2 -format msh41 -save_parametric -part 2
//   sector41_all.msh        -order 1 -format msh41 -save_all
//   sector8.inp             -order 1
//   sector20.inp            -order 2 -setnumber incomplete 1
DefineConstant[incomplete = 0];
Point(1) = {1, 0, 0};
line[] = Extrude {1, 0, 0} {Point{1}; Layers{1};};
start[] = Extrude {0, 0, 1} {Curve{line[1]}; Layers{1}; Recombine;};
one[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi/4} {Surface{start[1]}; Layers{1}; Recombine;};
two[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi/4} {Surface{one[0]}; Layers{1}; Recombine;};
Periodic Surface{two[0]} = {start[1]} Rotate {{0, 0, 1}, {0, 0, 0}, Pi/2};
Physical Surface("start", 1) = start[1];
Physical Surface("end", 2) = two[0];
Physical Surface("outer", 3) = {one[3], two[3]};
Physical Surface("round", 4) = {one[3], two[3], one[5], two[5]};
Physical Surface("between", 5) = one[0];
Physical Volume("first", 6) = one[1];
Physical Volume("ring", 7) = {one[1], two[1]};
Mesh.SecondOrderIncomplete = incomplete;
