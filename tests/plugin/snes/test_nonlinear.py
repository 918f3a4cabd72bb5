# TEST ranks=2
"""The program's nonlinear problems: FAS and Newton agree, the error falls as it should, and the cycles do not grow."""

from harness import fasdg, solve

SINE = "-wavenumber 3 -phase 0.3,0.2,0.1 -dm_fasdg_degree 3 -dm_fasdg_faces 2,2,2"

for kind in ["cubic", "diffusion"]:
    problem = f"{SINE} -nonlinearity {kind} -dm_fasdg_neumann xmin -dm_fasdg_robin ymax"
    coarse, fine = (solve(f"{problem} -dm_refine {n}", ranks=n) for n in (1, 2))
    newton = solve(f"{problem} -dm_refine 1 -snes_type newtonls -pc_type fasmg")
    for report in (coarse, fine, newton):
        assert report["residual_reduction"] <= 1e-10, report
    assert fine["iterations"] <= min(20, coarse["iterations"] + 1), (coarse, fine)
    assert coarse["error_l2"] > 12 * fine["error_l2"], (coarse, fine)
    assert abs(newton["error_l2"] - coarse["error_l2"]) < 1e-8, (coarse, newton)

# The coarse levels cannot hold these solutions, and nu or the reaction varies much within an element.
for options in ["diffusion -wavenumber 9 -dm_fasdg_degree 2", "diffusion -start random", "cubic -problem random"]:
    assert solve(f"-nonlinearity {options}")["iterations"] <= 12, options

# Not even the finest level resolves the front, and undamped cycles swing for ever.
assert solve("-nonlinearity diffusion -problem front")["residual_reduction"] <= 1e-10

# Only the reaction fixes the constant, and it vanishes at all nodes of the root.
periodic = solve("-nonlinearity cubic -wavenumber 6.283185307179586 -dm_fasdg_periodic x,y,z")
assert periodic["iterations"] <= 20 and periodic["error_l2"] < 1e-3, periodic

short = fasdg(f"{SINE} -nonlinearity diffusion -snes_max_it 1 -snes_monitor -snes_converged_reason -snes_view")
assert short.code == 1 and not short.report["converged"], short.output
for text in ["1 SNES Function norm", "DIVERGED_MAX_IT", "type: fasmg", "full approximation scheme", "fdschwarz"]:
    assert text in short.output, (text, short.output)

stock = fasdg(f"{SINE} -pc_type mg -mg_levels_ksp_type ipcg -mg_levels_pc_type fdschwarz -ksp_view")
assert stock.code == 0 and "levels=1 " not in stock.output and stock.report["iterations"] <= 8, stock.output

# After a failed line search Newton's method asks for the transpose, which this Jacobian lacks.
stuck = fasdg("-nonlinearity diffusion -dm_fasdg_degree 2 -snes_type newtonls -snes_rtol 1e-17 -snes_stol 0")
assert stuck.code == 1 and "DIVERGED_LINE_SEARCH" in stuck.output, stuck.output
