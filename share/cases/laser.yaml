# A laser spot moves over a steel plate, in SI units. The mesh follows it. Run it with: mpiexec -n 2 fasdg laser.yaml
problem: custom
dm_fasdg: {faces: [8, 4, 1], upper: [0.04, 0.02, 0.004], degree: 3}
material:
  all:
    diffusivity: 15 + 0.013 * (u - 293) # a formula with u makes the problem nonlinear
    capacity: 7900 * 500                # density times specific heat
boundary:
  zmax:
    # 100 W in a spot of radius 2 mm, which is switched on smoothly and moves at 20 mm/s
    flux: tanh(10 * t) * 100 / (pi * 0.002^2) * exp(-((x - 0.01 - 0.02 * t)^2 + (y - 0.01)^2) / 0.002^2)
    radiation: 0.6 * 5.67e-8            # emissivity times the Stefan-Boltzmann constant
  all: {transfer: 20, ambient: 293}     # these hold on zmax too
initial: 293                            # makes the problem unsteady
ts: {max_time: 1, dt: 0.025}            # without dt, the steps follow the error
adapt: {passes: 1, interval: 4}         # one level of refinement, chosen anew every four steps
probe: [0.02, 0.01, 0.004]
output: laser.pvd                       # a series of pictures
output_interval: 0.1
save: laser.h5                          # go on with: fasdg -load laser.h5 -ts_max_time 2
