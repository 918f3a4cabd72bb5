"""The program on quadrilaterals: rates, the axis, cases, adaptation, checkpoints and refusals."""

# TEST ranks=2
import math
import shlex
import tempfile
import unittest
from pathlib import Path

from harness import SOURCE, fasdg, solve

PLANE = "-dm_fasdg_dim 2"
BALL = f"-dm_fasdg_filename {shlex.quote(str(SOURCE / 'tests/data/half_disc.msh'))} -dm_fasdg_axisymmetric"
CUSTOM = f"{PLANE} -problem custom -dm_fasdg_faces 3,2"


class Plane(unittest.TestCase):
    def test_rough_load_on_a_box(self):
        for degree in 2, 3, 4, 5, 7, 11, 16, 32:
            ranks = 3 if degree in (2, 5, 32) else 1
            report = solve(f"{PLANE} -problem random -dm_fasdg_faces 16,16 -dm_fasdg_degree {degree}", ranks)
            self.assertEqual(report["unknowns"], 256 * (degree + 1) ** 2)
            self.assertLessEqual(report["iterations"], 8, degree)

    def test_ball(self):
        """u = sin(pi r) / r has the flux -4 pi^2 through the unit sphere. Its tilt makes it depend on the latitude."""
        r = "sqrt(x^2+y^2+1e-30)"
        case = (
            f"{BALL} -problem custom -material_all_source 'pi^2*sin(pi*{r})/{r}' -boundary_skin_value y "
            f"-exact 'sin(pi*{r})/{r}+y' -dm_refine 1 -probe 0,0"
        )
        coarse, fine = solve(f"{case} -dm_fasdg_degree 3"), solve(f"{case} -dm_fasdg_degree 8", 3)
        self.assertAlmostEqual(fine["volume"], 4 * math.pi / 3, delta=2e-6)  # the arcs are polynomials of degree 6
        self.assertAlmostEqual(fine["fluxes"]["skin"], -4 * math.pi**2, delta=1e-5)
        self.assertAlmostEqual(fine["probes"][0], math.pi, delta=1e-6)
        self.assertLess(coarse["error_l2"], 1e-2)
        self.assertLess(fine["error_l2"], 1e-6)
        self.assertLessEqual(fine["iterations"], 12)

    def test_tensor_and_walls(self):
        """u = x y"""
        case = (
            f"{CUSTOM} -material_all_diffusivity_xx 2 -material_all_diffusivity_yy 3 -material_all_diffusivity_xy 1 "
            "-material_all_kappa 1+x -material_all_source (1+x)*x*y-2 -exact x*y -boundary_all_value x*y "
            "-boundary_xmax_flux 2*y+x -boundary_ymax_transfer 5 -boundary_ymax_ambient x*y+(y+3*x)/5 -probe 0.3,0.7"
        )
        for ranks in 1, 3:
            report = solve(case, ranks)
            self.assertLess(report["error_l2"], 1e-9)
            self.assertAlmostEqual(report["probes"][0], 0.21, delta=1e-9)

    def test_nonlinear(self):
        for method in "newtonls", "fasmg":
            for kind in "cubic", "diffusion":
                report = solve(f"{PLANE} -nonlinearity {kind} -snes_type {method} -dm_fasdg_degree 6 -wavenumber 3")
                self.assertLess(report["error_l2"], 1e-6, (method, kind))

    def test_unsteady_with_a_restart(self):
        mode = "sin(pi*x)*sin(pi*y)"
        case = f"{CUSTOM} -dm_fasdg_degree 6 -boundary_all_value 0 -initial {mode} -exact exp(-2*pi^2*t)*{mode}"
        with tempfile.TemporaryDirectory() as folder:
            file = shlex.quote(str(Path(folder, "half.h5")))
            solve(f"{case} -ts_max_time 0.02 -save {file}", 3)
            report = solve(f"-load {file} -ts_max_time 0.04")
        self.assertAlmostEqual(report["time"], 0.04)
        self.assertLess(report["error_l2"], 1e-5)

    def test_adaptation(self):
        options = f"{PLANE} -problem front -dm_fasdg_faces 8,8 -adapt_passes 12 -adapt_max_levels 11"
        one, three = (solve(options, ranks)["passes"] for ranks in (1, 3))
        self.assertEqual([step["unknowns"] for step in one], [step["unknowns"] for step in three])
        last = one[-1]
        self.assertLess(last["error_energy"], one[0]["error_energy"] / 100)
        self.assertLess(last["unknowns"], 25 * 256**2 / 8)
        self.assertLess(abs(math.log(last["error_estimate"] / last["error_energy"])), math.log(4))
        self.assertLessEqual(max(step["iterations"] for step in one + three), 10)

    def test_thin_wire(self):
        """A wall that is close to the axis, but resolved, keeps its condition. Then u = log(r) / log(1e-6)."""
        mesh = "-dm_fasdg_axisymmetric -dm_fasdg_faces 20,1 -dm_fasdg_grading 1e6,1 -dm_fasdg_lower 1e-6,0"
        report = solve(f"{PLANE} {mesh} -problem custom -boundary_xmin_value 1 -boundary_xmax_value 0 -probe 0.5,0.5")
        self.assertAlmostEqual(report["probes"][0], math.log(0.5) / math.log(1e-6), delta=1e-5)

    def test_axisymmetric_elements(self):
        with tempfile.TemporaryDirectory() as folder:
            deck = Path(folder, "rod.inp")
            deck.write_text("*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=CAX4\n1,1,2,3,4\n")
            options = f"-dm_fasdg_filename {shlex.quote(str(deck))}"
            plane, revolved = fasdg(options, 2), fasdg(f"{options} -dm_fasdg_axisymmetric")
        self.assertIn("give -dm_fasdg_axisymmetric", plane.output)
        self.assertNotIn("warning", revolved.output)
        self.assertAlmostEqual(revolved.report["volume"], math.pi)

    def test_refusals(self):
        for options, cause in {
            "-dm_fasdg_dim 1": "2 or 3",
            "-dm_fasdg_axisymmetric": "plane mesh",
            f"{PLANE} -dm_fasdg_axisymmetric -dm_fasdg_lower -1,0": "x >= 0",
            f"{PLANE} -dm_fasdg_axisymmetric -dm_fasdg_periodic x": "periodic in y only",
        }.items():
            result = fasdg(options, 2)
            self.assertEqual(result.code, 2, result.output)
            self.assertIn(cause, result.output)


if __name__ == "__main__":
    unittest.main()
