# TEST ranks=1 timeout=600 sanitize=long
"""-problem custom against benchmarks and exact solutions."""

import math
import re
import xml.etree.ElementTree as ElementTree
from pathlib import Path

from harness import SOURCE, fasdg, skip, solve

CUSTOM = "-problem custom "
BAR = CUSTOM + "-dm_fasdg_faces 4,1,1 -dm_fasdg_degree 6 "
CASES = SOURCE / "share/cases"


def near(value, expected, tolerance):
    assert abs(value - expected) <= tolerance, f"{value} is not {expected} within {tolerance}"


def nafems_t4(ranks):
    Path("t4.yaml").write_text("""
problem: custom
dm_fasdg: {faces: [3, 5, 1], upper: [0.6, 1, 0.2], degree: 4}
adapt: {passes: 5, max_levels: 9}
material: {all: {diffusivity: 52}}
boundary:
  ymin: {value: 100}
  xmax: {transfer: 750, ambient: 0}
  ymax: {transfer: 750}
probe: [0.6, 0.2, 0.1]
""")
    report = solve("-options_file_yaml t4.yaml", ranks)
    near(report["probes"][0], 18.254, 1e-3)
    fluxes = report["fluxes"]
    assert fluxes["xmin"] == fluxes["zmax"] == 0 and fluxes["ymin"] > 0
    near(sum(fluxes.values()), 0, 1e-7 * fluxes["ymin"])


def nafems_t3(ranks):
    case = (
        CUSTOM + "-dm_fasdg_faces 4,1,1 -dm_fasdg_upper 0.1,0.025,0.025 -dm_fasdg_degree 5 -initial 0 "
        "-material_all_diffusivity 35 -material_all_capacity 7200*440.5 -boundary_xmin_value 0 "
        "-boundary_xmax_value 100*sin(pi*t/40) -probe 0.08,0.01,0.01 "
    )
    report = solve(case + "-ts_max_time 32", ranks)
    near(report["probes"][0], 36.603, 1e-3)
    assert report["time"] == 32
    whole = solve(case + "-ts_max_time 32 -ts_dt 0.5", ranks)
    assert whole["steps"] == 64
    near(whole["probes"][0], 36.603, 1e-3)
    solve(case + "-ts_max_time 12 -ts_dt 0.5 -save half.h5 -output t3.pvd -output_interval 4", ranks)
    for again in ["", case]:
        rest = solve(again + "-load half.h5 -ts_max_time 32 -ts_dt 0.5 -output t3.pvd -output_interval 4", 4 - ranks)
        assert rest["steps"] == 64
        near(rest["probes"][0], whole["probes"][0], 1e-6)
    times = [float(entry.get("timestep")) for entry in ElementTree.parse("t3.pvd").iter("DataSet")]
    assert times == list(range(0, 33, 4)), times
    changed = solve("-load half.h5 -ts_max_time 13 -boundary_xmin_value 500", ranks)
    near(changed["maximum"], 500, 25)


def steady(ranks):
    sigma = 5.67e-8
    for options, bound in [
        ("-boundary_xmax_flux 2 -exact 1+2*x -boundary_all_value 1+2*x", 1e-9),
        ("-boundary_1_value 0 -boundary_xmax_value 0 -material_all_source pi^2*sin(pi*x) -exact sin(pi*x)", 1e-7),
        ("-material_all_kappa 1+x -material_all_source (1+x+pi^2)*cos(pi*x) -exact cos(pi*x)", 1e-7),
        ("-boundary_all_value x*y -material_all_diffusivity 2 -material_all_diffusivity_xy 1 "
         "-material_all_source -2 -exact x*y", 1e-9),
        ("-boundary_xmin_value 0 -boundary_xmax_transfer 1+y -boundary_xmax_ambient 1+1/(1+y) -exact x", 1e-9),
        ("-boundary_xmin_value 0 -boundary_xmax_value 1 -material_all_diffusivity x<0.5?1:3 "
         "-exact x<0.5?1.5*x:0.5+x/2", 1e-9),
        ("-boundary_xmax_flux 2 -material_all_source -2 -exact x^2", 1e-9),
        # nonlinear
        ("-boundary_xmin_value 1 -boundary_xmax_value 2 -material_all_diffusivity u -exact sqrt(1+3*x)", 1e-6),
        ("-boundary_xmin_value 1 -boundary_xmax_value 2 -material_all_diffusivity_xx u -exact sqrt(1+3*x)", 1e-6),
        ("-boundary_xmin_value 1 -boundary_xmax_value exp(1) -material_all_diffusivity 1/u -exact exp(x)", 1e-7),
        ("-boundary_xmin_value 1 -boundary_xmax_flux (-u^2) -material_all_kappa 2*u^2 -exact 1/(1+x)", 1e-7),
        ("-boundary_xmin_value 0 -boundary_xmax_value 0 -material_all_source exp(u) "
         "-exact (-2*log(cosh((x-0.5)*0.758582299525)/cosh(0.3792911497625)))", 1e-8),
        ("-boundary_xmin_value 3 -boundary_xmax_transfer u -boundary_xmax_ambient 1.5 -exact 3-x", 1e-9),
        (f"-boundary_xmin_flux {sigma * (800**4 - 300**4)} -boundary_xmax_radiation {sigma} -boundary_all_ambient 300 "
         f"-material_all_diffusivity 100 -exact 800+{sigma * (800**4 - 300**4) / 100}*(1-x)", 1e-6),
    ]:  # fmt: skip
        report = solve(BAR + options, ranks)
        assert report["error_l2"] < bound and report["iterations"] <= 15, (options, report)
        near(sum(report["fluxes"].values()), -report["sources"], 1e-7 * max(1, *map(abs, report["fluxes"].values())))


def unsteady(ranks):
    for options, bound in [
        ("-initial 1e-9*cos(pi*x) -exact 1e-9*cos(pi*x)*exp(-pi^2*t)", 1e-14),
        ("-initial cos(pi*x) -material_all_diffusivity 1+9*t -exact cos(pi*x)*exp(-pi^2*(t+4.5*t^2))", 1e-5),
        ("-initial 1 -material_all_source u^2 -exact 1/(1-t)", 1e-5),
        ("-initial 1 -material_all_source 9 -material_all_capacity u -exact sqrt(1+18*t)", 2e-5),
        ("-initial 1 -material_all_source 9 -material_all_capacity 1+t -exact 1+9*log(1+t)", 1e-5),
        (
            "-initial x -boundary_xmin_value 0 -boundary_xmax_transfer 1+t -boundary_xmax_ambient 1+1/(1+t) -exact x",
            1e-7,
        ),
    ]:
        report = solve(BAR + "-ts_max_time 0.1 " + options, ranks)
        assert report["error_l2"] < bound, (options, report)
    # The mean of an error counts between closed walls too.
    near(solve(BAR + "-ts_max_steps 1 -initial 1 -exact 3", ranks)["error_l2"], 2, 1e-9)


def moving_mesh(ranks):
    peak = "exp(-100*((x-0.2-t)^2+(y-0.5)^2))"
    case = (
        CUSTOM + f"-dm_fasdg_faces 6,6,1 -dm_fasdg_upper 1,1,0.2 -dm_fasdg_degree 3 -initial {peak} -exact {peak} "
        f"-material_all_diffusivity 0.01 -boundary_xmin_value {peak} -ts_dt 0.01 -ts_max_time 0.4 "
        f"-material_all_source {peak}*(200*(x-0.2-t)+4-400*((x-0.2-t)^2+(y-0.5)^2)) "
    )
    fixed, adapted = solve(case, ranks), solve(case + "-adapt_passes 1 -adapt_interval 3", ranks)
    assert adapted["error_l2"] < fixed["error_l2"] / 3 and adapted["unknowns"] < 4 * fixed["unknowns"], (fixed, adapted)


def regions(ranks):
    rod = solve(str(CASES / "rod.yaml"), ranks)
    assert set(rod["fluxes"]) == {"inlet", "outlet", "wall"} and Path("rod.vtu").exists()
    near(sum(rod["fluxes"].values()), -rod["sources"], 1e-7 * rod["sources"])
    # A name wins over "all", whichever comes first, and a number is as good as a name.
    same = solve(
        CUSTOM + f"-dm_fasdg_filename {SOURCE}/share/meshes/pipe.msh -material_1_diffusivity 40 "
        "-material_all_diffusivity 5 -material_CORE_source 2000 -boundary_inlet_value 300 -boundary_all_transfer 2 "
        "-boundary_all_ambient 293 -boundary_2_value 350",
        ranks,
    )
    for name, flux in rod["fluxes"].items():
        near(same["fluxes"][name], flux, 1e-6 * abs(flux))
    point = solve(BAR + "-boundary_xmin_value 0 -point_source 0.5,0.5,0.5,3,0.8,0,0,4", ranks)
    near(point["fluxes"]["xmin"], -7, 1e-7)


def overlaps(ranks):
    """Two cells in a row. The sets of materials and of boundaries overlap, and a name has a blank in it."""
    nodes = [f"{1 + i + 3 * j + 6 * k}, {i}, {j}, {k}" for k in (0, 1) for j in (0, 1) for i in (0, 1, 2)]
    Path("overlaps.inp").write_text("*NODE\n" + "\n".join(nodes) + """
*ELEMENT, TYPE=C3D8, ELSET=BODY
1, 1, 2, 5, 4, 7, 8, 11, 10
2, 2, 3, 6, 5, 8, 9, 12, 11
*ELSET, ELSET=TIP
2
*SURFACE, NAME=ENDS
1, S6
2, S4
*SURFACE, NAME="hot end"
2, S4
""")  # fmt: skip
    report = solve(
        CUSTOM + "-dm_fasdg_filename overlaps.inp -material_tip_diffusivity 3 -material_body_diffusivity 1 "
        "-boundary_hot_end_flux 6 -boundary_ends_value 1 -probe 1,0.5,0.5,2,0.5,0.5",
        ranks,
    )
    near(report["probes"][0], 7, 1e-7)
    near(report["probes"][1], 9, 1e-7)
    near(report["fluxes"]["hot end"], 6, 1e-7)
    near(report["fluxes"]["ENDS"], 0, 1e-7)


def laser():
    result = fasdg(f"{CASES}/laser.yaml -ts_max_time 0.1", 2)
    assert result.code == 0 and "fasdg: warning" not in result.output and "Step " in result.output, result.output
    # A half-space under the full spot would rise by P / (2 sqrt(pi) r nu).
    assert 350 < result.report["maximum"] < 293 + 100 / (2 * math.sqrt(math.pi) * 0.002 * 15)
    near(result.report["fluxes"]["zmax"], 100 * math.tanh(1), 1)


def errors():
    for options, message in [
        ("-boundary_xmin_value 1", "Add -problem custom"),
        ("-boundry_xmin_value 1", "Add -problem custom"),
        ("-initial 0", "Add -problem custom"),
        (CUSTOM + "-boundary_xmin_vaule 1", "mean -boundary_xmin_value?"),
        (CUSTOM + "-boundaries_xmin_value 1", "mean -boundary_xmin_value?"),
        (CUSTOM + "-material_diffusivity 1", "mean -material_all_diffusivity?"),
        (CUSTOM + "-material_all_conductivity 1", "mean -material_all_diffusivity?"),
        (CUSTOM + "-boundary_xmn_value 1", 'mean "xmin"?'),
        (CUSTOM + "-boundary_9_value 1", "no boundary"),
        (CUSTOM + "-dm_fasdg_degre 3", "mean -dm_fasdg_degree?"),
        (CUSTOM + "-probes 0,0,0", "mean -probe?"),
        (CUSTOM + "-intial 0 -exact t", "mean -initial?"),
        (CUSTOM + "-material_all_source sinn(x)", 'mean "sin"?'),
        (CUSTOM + "-material_all_source 2*T", 'mean "t"?'),
        (CUSTOM + "-material_all_source x**2", "with ^"),
        (CUSTOM + "-material_all_source (x", "no formula"),
        (CUSTOM + "-material_all_source 1,5", "is a list"),
        (CUSTOM + "-material_all_source x=1", "single ="),
        (CUSTOM + "-material_all_source -x", "parentheses"),
        (CUSTOM + "-material_all_source 1/0", "not finite"),
        (CUSTOM + "-material_all_source sqrt(x-2) -boundary_all_value 0", "finite"),
        (CUSTOM + "-material_all_source t", "Add -initial"),
        (CUSTOM + "-material_all_diffusivity 0", "positive"),
        (CUSTOM + "-material_all_diffusivity x-0.5", "positive"),
        (CUSTOM + "-material_all_diffusivity (-1-u^2)", "No uniform u"),
        (CUSTOM + "-material_all_diffusivity_xy 2", "positive definite"),
        (CUSTOM + "-boundary_xmin_value u", "cannot depend on u"),
        (CUSTOM + "-boundary_xmin_value 1 -boundary_1_flux 2", "contradict"),
        (CUSTOM + "-boundary_xmin_value 1 -boundary_1_value 2", "contradict"),
        (CUSTOM + "-probe 0.5,0.5", "x,y,z"),
        (CUSTOM + "-probe 2,0,0", "outside"),
        (CUSTOM + "-initial 0", "-ts_max_time"),
        (CUSTOM + "-initial log(x-2) -ts_max_time 1", "-initial is not finite"),
        (CUSTOM + "-material_all_source 1", "no steady state"),
        (CUSTOM + "-kappa 1", "-material_NAME_kappa"),
        ("-load half.h5 -problem sine", "Leave out -problem"),
    ]:
        result = fasdg("-dm_fasdg_faces 2,1,1 " + options, 3 if "Add" in message or "finite" in message else 1)
        assert result.code == 2 and result.output.count("fasdg: error") == 1, (options, result.output)
        assert message in result.output, (options, result.output)
    result = fasdg("-dm_fasdg_faces 2,1,1 -dm_fasdg_degre 3 -ksp_rtl 1 -unheard_of -log_view", 2)
    warnings = re.findall("fasdg: warning: (.*)", result.output)
    assert result.code == 0 and len(warnings) == 3, result.output
    assert all(any(f"mean {name}?" in line for line in warnings) for name in ["-dm_fasdg_degree", "-ksp_rtol"])


for count in (1, 3):
    nafems_t4(count)
    regions(count)
    overlaps(count)
if "without formulas" in fasdg(BAR + "-exact x").output:
    skip("the rest needs muParser")
for count in (1, 3):
    for test in (nafems_t3, steady, unsteady, moving_mesh):
        test(count)
laser()
errors()
