"""The fasdg program and the plugin as a user meets them: reports, views, help, errors and tuning."""

# TEST ranks=1
import os
import re
import shlex
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from harness import BIN, LIBRARY, SANITIZE, SOURCE, fasdg, run, solve

SMALL = "-dm_fasdg_faces 2 -dm_fasdg_levels p1,p2,p4,h"
EXPECTED_ERRORS = {
    "-dm_fasdg_degree 33": "from 1 to 32",
    "-dm_fasdg_levels p1,q2": '"q2"',
    "-dm_fasdg_levels p4,p2": "must rise",
    "-dm_fasdg_levels p1,p2 -dm_fasdg_degree 4": "only one of the two",
    "-dm_fasdg_shape ball": "box, shell, diamond and kershaw",
    "-dm_fasdg_faces 2,2": "three counts",
    "-dm_fasdg_faces 2,0,2": "positive counts",
    "-dm_refine 99": "p4est's depth",
    "-dm_fasdg_neumann left": "xmin",
    "-dm_fasdg_penalty 1": "greater than 1",
    "-kappa -1": "kappa is negative",
    "-dm_fasdg_local_levels 1": "-dm_fasdg_refine_ball",
    "-dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 9,9,9,1": "Widen the region",
    "-dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary xmin -dm_fasdg_neumann all -dm_fasdg_coupling frozen": (
        "-dm_fasdg_coupling conservative"
    ),
    "-pc_fasmg_method fas-vmg": "fas-fmg-scg",
    "-pc_fasmg_method fas-mg-scg -ksp_type cg": "-ksp_type ipcg",
    "-pc_fasmg_steps 0,0": "never be smoothed",
    "-mg_levels_pc_fdschwarz_overlap 1": "below 1",
    "-diffusivity checkerboard": "-problem random",
    "-autotune": "name of a file",
}


class Program(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def check_refused(self, options, cause, ranks=1):
        with self.subTest(options):
            result = fasdg(options, ranks, timeout=60)
            self.assertEqual(result.code, 2, result.output)
            self.assertIn(cause, result.output)
            self.assertEqual(result.output.count("fasdg: error:"), 1, result.output)

    def test_bad_options(self):
        for i, (options, cause) in enumerate(EXPECTED_ERRORS.items()):
            self.check_refused(options, cause, 1 if i % 4 else 2)

    def test_bad_files(self):
        cut, missing = self.folder / "cut.msh", self.folder / "no/such"
        cut.write_bytes((SOURCE / "tests/data/valence5.msh").read_bytes()[:2000])
        self.check_refused(f"-dm_fasdg_filename {missing}.msh", f"{missing}.msh", 2)
        self.check_refused(f"-dm_fasdg_filename {cut}", str(cut), 2)
        self.check_refused(f"-autotune {missing}", "Give -autotune another path", 2)

    def test_options_files(self):
        file, outer = self.folder / "my.opts", self.folder / "outer.opts"
        text = "# Two cells\n-dm_fasdg_faces 2,1,1\n-dm_fasdg_degree 2\n"
        outer.write_text(f"-options_file {file}\n")
        flaws = [
            (text.encode("utf-8-sig"), "has a byte-order mark"),
            (text.encode("utf-16"), "is in UTF-16"),
            (text.encode("utf-16-be"), "is in UTF-16"),
            (text.replace("\n", "\r").encode(), "has lines that end in CR alone"),
        ]
        for i, (data, cause) in enumerate(flaws):
            file.write_bytes(data)
            self.check_refused(f"-options_file {outer if i % 2 else file}", f'"{file}" {cause}', 1 + i // 2)
        with mock.patch.dict(os.environ, PETSC_OPTIONS=f"-options_file {file}"):
            self.check_refused("", "CR alone")
        if (BIN / "fasdg-flow").exists():
            result = fasdg(f"-options_file {file}", program="fasdg-flow")
            self.assertEqual((result.code, result.output.count("CR alone")), (2, 1), result.output)
        file.write_text("dm_fasdg_degree 2\n")
        self.check_refused(f"-options_file {file}", "line 1", 2)
        self.check_refused(f"-options_file {self.folder}/none.opts", "none.opts")
        file.write_bytes(text.replace("\n", "\r\n").encode())
        self.assertEqual(solve(f"-options_file {outer}")["unknowns"], 54)

    def test_report(self):
        options = (
            "-dm_fasdg_upper 6.283185307179586 -phase 0.3,0.7,0.1 -dm_fasdg_levels p4,h -dm_fasdg_local_levels 1"
            " -dm_fasdg_refine_ball 2.7,3.3,2.9,2.5"
        )
        report = solve(options, 2)
        self.assertAlmostEqual(report["error_l2"] / 1.0656615e-03, 1, 5)
        self.assertAlmostEqual(report["volume"], 6.283185307179586**3, 9)
        self.assertEqual((report["ranks"], report["unknowns"]), (2, (48 + 128) * 125))
        self.assertEqual([(level["active"], level["leaves"]) for level in report["levels"]], [(64, 48), (128, 128)])
        self.assertLessEqual(report["residual_reduction"], 1e-10)

    def test_no_convergence(self):
        """The random load does not depend on the partition."""
        self.assertFalse(fasdg(f"{SMALL} -problem random -ksp_max_it 1 -ksp_type gcr").report["converged"])
        runs = [fasdg(f"{SMALL} -problem random -ksp_max_it 1 -pc_fasmg_precision double", ranks) for ranks in (1, 2)]
        self.assertEqual([(result.code, result.report["converged"]) for result in runs], [(1, False)] * 2)
        self.assertAlmostEqual(runs[0].report["residual_reduction"] / runs[1].report["residual_reduction"], 1, 7)

    def test_help(self):
        """It shows every option of the header, and the function of each."""
        header = (SOURCE / "include/fasdg.h").read_text()
        output = fasdg(f"{SMALL} -help").output
        for option in set(re.findall(r"-((?:dm_fasdg|pc_fasmg|pc_fdschwarz)_\w+)", header)):
            self.assertRegex(output, rf"\n +-(mg_levels_(\d+_)?)?{option}\b", option)
        for option, function in re.findall(r"\n +(-\w*(?:fasdg|fasmg|fdschwarz)_\w+).*\((\w+)\)", output):
            self.assertIn(f" {function}(", header, option)
        own = ["problem", "wavenumber", "phase", "kappa", "diffusivity", "contrast", "start", "report", "autotune"]
        for option in own:
            self.assertRegex(output, rf"\n  -{option}[ :]")

    def test_views(self):
        output = fasdg(
            f"{SMALL} -pc_fasmg_method fas-cmg-scg -pc_fasmg_steps 3,2,4 -pc_fasmg_projection l2 -ksp_type richardson"
            " -pc_fasmg_precision single -mg_levels_pc_fdschwarz_overlap 0.3 -mg_levels_1_ksp_type richardson"
            " -ksp_view -dm_view -log_view"
        ).output
        shown = [
            *["type: fasmg", "fas-cmg-scg", "cascade start", "projection: l2", "single precision", "4 crossover steps"],
            *["type: fdschwarz", "overlap 0.3", "(mg_coarse_)", "8000 unknowns", "xmin: Dirichlet"],
        ]
        for text in shown:
            self.assertIn(text, output)
        self.assertRegex(output, r"level 1: degree 2, 8 active.*richardson with 3 \+ 2 steps")
        self.assertRegex(output, r"level 3: degree 4, 64 active.*ipcg with 3 \+ 2 steps")
        events = {line.split()[0]: line.split() for line in output.splitlines() if line.startswith("Fasdg")}
        self.assertLessEqual({"FasdgMesh", "FasdgCoefficient"}, set(events))
        for event in ["FasdgOperator", "FasdgSchwarz", "FasdgTransfer", "FasdgRoot", "FasdgStart"]:
            self.assertGreater(float(events[event][5]), 0, f"{event} has no flops")

    @unittest.skipIf(SANITIZE, "the sanitizer's library must be loaded first")
    def test_dll_append(self):
        command = [str(BIN / "unlinked"), *shlex.split(f"-dm_type fasdg {SMALL} -ksp_rtol 1e-9 -ksp_max_it 12")]
        self.assertNotEqual(run(command).code, 0)
        for ranks, solver in [(1, "-pc_type fasmg"), (2, "-ksp_type ipcg -pc_type fasmg")]:
            result = run([*command, "-dll_append", str(LIBRARY), "-malloc_dump", *solver.split()], ranks)
            self.assertRegex(result.output, r"\Areduction \S+\n\Z")
            self.assertLess(float(result.output.split()[1]), 1e-9)

    def test_version(self):
        """It is the one that the header states, and nothing is solved."""
        header = (SOURCE / "include/fasdg.h").read_text()
        version = ".".join(re.findall(r"#define FASDG_VERSION_(?:MAJOR|MINOR|PATCH) (\d+)", header))
        result = run([str(BIN / "fasdg"), "-version"])
        self.assertEqual((result.code, result.output.splitlines()[-1]), (0, f"fasdg {version}"))

    def test_tune(self):
        """The file holds the first of the ranked table, and what the user has fixed. CG refuses many of the trials."""
        file, problem = self.folder / "best.opts", "-dm_fasdg_faces 2 -dm_fasdg_upper 1,1,8 -problem random"
        for ranks, fixed in [(2, "-pc_fasmg_precision double"), (1, "-ksp_type cg")]:
            result = fasdg(f"{problem} {fixed} -autotune {file}", ranks)
            self.assertEqual(result.code, 0, result.output)
            self.assertTrue(result.output.startswith("Trial"), result.output)  # and mpiexec has no complaint
            progress, ranked = (re.findall(r"(?m)^ +\d+ +(\S+) +(\d+)  (.*)", s) for s in result.output.split(" Rank "))
            self.assertGreater(len(progress), 20)
            self.assertEqual("refused" in result.output, "cg" in fixed, result.output)
            times = [float(row[0]) for row in ranked]
            self.assertEqual(times, sorted(float(row[0]) for row in progress if row[0][0].isdigit())[: len(times)])
            self.assertFalse([row for row in progress if fixed.split()[0] + " " in row[2]])
            lines = file.read_text().splitlines()
            self.assertLessEqual({fixed, *re.findall(r"-\w+ \S+", ranked[0][2])}, set(lines))
            self.assertEqual(result.report["iterations"], int(ranked[0][1]))
            self.assertEqual(solve(f"{problem} -options_file {file}", ranks)["iterations"], int(ranked[0][1]))
        self.check_refused(f"{problem} -autotune {file} -autotune_seconds 1e-9", "Raise -autotune_seconds")
        self.check_refused(f"{problem} -tune {file} -tune_seconds 1e-9", "Raise -autotune_seconds")


if __name__ == "__main__":
    unittest.main()
