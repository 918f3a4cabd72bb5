"""Solves on every mesh that manifest.tsv in FASDG_TEST_MESHES gives a volume, and sees the others refused.

It does the same for a folder `plane` beside that one, if there is any.
"""

# TEST ranks=1
import csv
import io
import shlex

import harness

if not harness.MESHES or not (harness.MESHES / "manifest.tsv").exists():
    harness.skip("FASDG_TEST_MESHES names no folder with a manifest.tsv")

CAUSES = {"tet4": "tetrahedra", "prism6+hex8": "prisms", "hex8": "format 1"}

misses = []
with (harness.MESHES / "manifest.tsv").open() as file:
    rows = list(csv.DictReader(file, delimiter="\t"))
assert rows
for row in rows:
    options = f"-dm_fasdg_filename {shlex.quote(str(harness.MESHES / row['file']))} -dm_fasdg_degree 5 -ksp_max_it 100"
    if row["element_type"] == "quad4":  # the manifest is of solids, and gives a plane mesh no area
        assert harness.solve(f"{options} -problem random")["iterations"] <= 15
        continue
    if row["volume"] == "refuse":
        result = harness.fasdg(options)
        assert result.code == 2 and CAUSES[row["element_type"]] in result.output, result.output
        continue
    for ranks in 1, 3:
        report = harness.solve(options, ranks)
        print(f"{row['file']:40} {ranks} ranks {report['iterations']:3} iterations, volume {report['volume']:.9g}")
        assert abs(report["volume"] / float(row["volume"]) - 1) < 1e-7 and report["residual_reduction"] < 1e-9
        if report["iterations"] > 40:
            misses.append((row["file"], ranks, report["iterations"]))
plane = harness.MESHES.parent / "plane"
with (plane / "manifest.tsv").open() if plane.exists() else io.StringIO() as file:
    for row in csv.DictReader(file, delimiter="\t"):
        for ranks in 1, 3:
            report = harness.solve(f"-dm_fasdg_filename {shlex.quote(str(plane / row['file']))} -problem random", ranks)
            print(f"{row['file']:40} {ranks} ranks {report['iterations']:3} iterations, area {report['volume']:.9g}")
            assert abs(report["volume"] / float(row["volume"]) - 1) < 1e-7
            assert report["unknowns"] == 25 * int(row["cells"])
            if report["iterations"] > 15:
                misses.append((row["file"], ranks, report["iterations"]))
assert not misses, misses
