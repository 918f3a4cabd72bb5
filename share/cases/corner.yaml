# Laplace's equation on the L-shaped domain. The gradient is infinite at the inner corner, so the mesh adapts to it.
problem: custom
dm_fasdg: {filename: ../meshes/l-shape.msh, degree: 4}
boundary:
  corner: {value: 0}
  outer: {value: "(x^2 + y^2)^(1/3) * cos(2/3 * atan2(x + y, y - x))"}
exact: "(x^2 + y^2)^(1/3) * cos(2/3 * atan2(x + y, y - x))"
adapt: {passes: 12, max_levels: 16}
output: corner.vtu
