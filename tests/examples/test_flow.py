# TEST ranks=3
"""fasdg-flow against the Ethier-Steinman flow and a channel flow, and its files and refusals."""

import csv
import math
import tempfile
import unittest
from itertools import pairwise
from pathlib import Path

import harness

CYLINDER = f"-dm_fasdg_filename {harness.SOURCE}/share/meshes/cylinder.msh -dm_fasdg_degree 2"
CORNER = "-dm_fasdg_faces 3,1,1 -dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary xmin"


def flow(options, ranks=1):
    result = harness.fasdg(options, ranks, program="fasdg-flow")
    assert result.code == 0 and result.report["converged"], f"fasdg-flow {options}:\n{result.output}"
    return result.report


def error(options, ranks=1):
    return flow(options, ranks)["error_velocity"]


def rows(path):
    with open(path) as file:
        return [[float(value) for value in row] for row in list(csv.reader(file))[1:]]


class Flow(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def test_second_order_in_time(self):
        small = "-dm_fasdg_upper 1,0,0 -viscosity 0.3 -final_time 0.012"
        for mesh, ranks in (
            ("-dm_fasdg_faces 3,1,1 -dm_fasdg_degree 7", 1),
            (f"{CORNER} -dm_fasdg_levels p1,p3,p7,h -outflow xmax", 3),
        ):
            errors = [error(f"{small} {mesh} -dt 0.002", ranks), error(f"{small} {mesh} -dt 0.001")]
            self.assertAlmostEqual(math.log2(errors[0] / errors[1]), 2, delta=0.2, msg=f"{mesh}: {errors}")

    def test_spectral_in_degree_on_any_ranks(self):
        for mesh in (
            "-dm_fasdg_faces 3,2,2 -dm_fasdg_degree {p}",
            "-dm_fasdg_faces 3,2,2 -dm_fasdg_levels p1,p{p},h -dm_fasdg_local_levels 1 -outflow ymax "
            "-dm_fasdg_refine_ball 1,1,1,0.9",
        ):
            options = [f"{mesh.format(p=p)} -dt 5e-4 -final_time 2e-3" for p in (2, 4, 6)]
            errors = [error(line) for line in options]
            for coarse, fine in pairwise(errors):
                self.assertLess(fine, coarse / 80, errors)
            self.assertAlmostEqual(error(options[1], ranks=3) / errors[1], 1, delta=1e-4)

    def test_vortices_in_a_plane(self):
        """Nothing depends on z, so one periodic layer of hexahedra must give the same. It is 2 thick."""
        case = "-case vortices -dt 5e-4 -final_time 2e-3"
        plane = f"{case} -dm_fasdg_dim 2 -dm_fasdg_faces 4,4"
        errors = [error(f"{plane} -dm_fasdg_degree {degree}", ranks) for degree, ranks in ((2, 1), (4, 3), (6, 1))]
        for coarse, fine in pairwise(errors):
            self.assertLess(fine, coarse / 30, errors)
        layer = error(f"{case} -dm_fasdg_faces 4,4,1 -dm_fasdg_periodic z -dm_fasdg_degree 4")
        self.assertAlmostEqual(layer / errors[1], math.sqrt(2), delta=0.02)

    def test_restart_with_varying_steps(self):
        options = f"{CORNER} -dm_fasdg_levels p1,p2,p4,p5 -viscosity 0.3 -cfl 0.05 -final_time 0.02"
        whole = flow(options)
        checkpoint = self.folder / "flow.h5"
        self.assertEqual(flow(f"{options} -max_steps 3 -save {checkpoint}")["steps"], 3)
        resumed = flow(f"-load {checkpoint}", ranks=3)
        self.assertGreater(whole["steps"], 5)
        self.assertEqual(resumed["steps"], whole["steps"])
        self.assertAlmostEqual(resumed["time"], 0.02, delta=1e-12)
        self.assertAlmostEqual(resumed["error_velocity"], whole["error_velocity"], delta=1e-8)

    def test_files_go_on_after_a_restart(self):
        forces, checkpoint, series = (self.folder / name for name in ("forces.csv", "flow.h5", "flow.pvd"))
        solvers = "-pressure_ksp_rtol 1e-10 -velocity_ksp_rtol 1e-10"
        files = f"{solvers} -forces {forces} -output {series} -output_interval 0.02"
        start = f"-case cylinder {CYLINDER} -dt 0.01 -final_time 0.04"
        flow(f"{start} {solvers} -max_steps 2 -save {checkpoint}")
        flow(f"{start} {files}")
        whole = rows(forces)
        flow(f"-load {checkpoint} {files}")
        self.assertEqual([round(row[0], 9) for row in rows(forces)], [0.01, 0.02, 0.03, 0.04])
        for row, expected in zip(rows(forces), whole, strict=True):
            self.assertLess(math.dist(row, expected), 1e-7)
        self.assertEqual(series.read_text().count("<DataSet"), 3)

    def test_restart_with_another_outflow(self):
        options = "-dm_fasdg_faces 2,2,1 -dm_fasdg_degree 3 -dt 0.01 -final_time 0.02"
        checkpoint = self.folder / "flow.h5"
        flow(f"{options} -outflow xmax -max_steps 0 -save {checkpoint}")
        self.assertAlmostEqual(
            error(f"-load {checkpoint} -outflow ymax"), error(f"{options} -outflow ymax"), delta=1e-9
        )

    def test_forces_of_a_channel_flow(self):
        """Between plates a parabola has the wall shear 4 nu U / H and the pressure gradient 8 nu U / H^2."""
        report = flow(
            "-case cylinder-steady -dm_fasdg_shape box -dm_fasdg_upper 0.5,0.41,0.3 -dm_fasdg_faces 2,1,1 "
            "-dm_fasdg_degree 3 -dm_fasdg_periodic z -inflow xmin -outflow xmax -body ymin,ymax -viscosity 0.1 "
            "-final_time 1 -pressure_ksp_rtol 1e-9 -velocity_ksp_rtol 1e-10"
        )
        shear = 4 * 0.1 * 0.3 / 0.41
        self.assertAlmostEqual(report["drag"] / (2 * 0.5 * shear / (0.1 * 0.2**2 / 2)), 1, delta=1e-4)
        self.assertAlmostEqual(report["lift"], 0, delta=1e-4)
        self.assertAlmostEqual(report["pressure_difference"] / (0.1 * 2 * shear / 0.41), 1, delta=1e-4)

    def test_blow_up(self):
        options = "-dm_fasdg_faces 2,2,2 -dm_fasdg_degree 3 -viscosity 1e-3 -dt 0.5 -final_time 100"
        result = harness.fasdg(options, ranks=2, program="fasdg-flow")
        self.assertNotEqual(result.code, 0)
        self.assertIn("blew up", result.output)
        self.assertFalse(result.report["converged"])

    def test_refusals(self):
        for options, message in (
            ("-viscosity 0", "-viscosity is 0"),
            ("-dt -1", "-dt is -1"),
            ("-case cylinder", "needs a mesh"),
            ("-outflow lid", "lid"),
            ("-forces forces.csv", "no body"),
            (f"-case cylinder {CYLINDER} -forces {self.folder}/none/forces.csv", "Cannot write"),
            ("-output flow.png", "End the name in .vtu"),
            (f"-output {self.folder}/none/flow.vtu", "none/flow.vtu"),
            (f"-output {self.folder}/none/flow.pvd", "none/flow.pvd"),
        ):
            result = harness.fasdg(f"{options} -progress 0", program="fasdg-flow")
            self.assertNotIn("pressure cycles", result.output, "it must stop before the first step")
            self.assertNotEqual(result.code, 0, options)
            self.assertIn(message, result.output)


if __name__ == "__main__":
    unittest.main()
