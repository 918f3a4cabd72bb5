# Steady conduction in a bent rod with a heated core. Run it with: fasdg rod.yaml
problem: custom
dm_fasdg: {filename: ../meshes/pipe.msh, degree: 4} # a path may start from this file's folder
material:                                           # the names are those of the mesh; -dm_view lists them
  core: {diffusivity: 40, source: 2000}
  rim: {diffusivity: 5}
boundary:
  inlet: {value: 300}
  outlet: {value: 350}
  wall: {transfer: 2, ambient: 293}                 # cooled by air; a boundary that is left out is insulated
probe: [0, 0, 0.5]
output: rod.vtu
