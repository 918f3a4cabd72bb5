"""Reads the pictures of test_pictures.c and of the program back with VTK, and probes them between their nodes."""

# TEST ranks=2
import math
import os
import random
import tempfile
from xml.etree import ElementTree

import harness

try:
    from vtkmodules.vtkCommonCore import reference
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
except ImportError:
    harness.skip("VTK is missing. Run ci/install-packages developer")


def cubic(x, y, z):
    return 3 + x**3 + 2 * x * y * y - y * z + 0.5 * z**3


def wave(x, y, z):
    return math.sin(x + 2 * y - 0.5 * z)


def read(name):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(name)
    reader.Update()
    grid = reader.GetOutput()
    assert grid.GetNumberOfCells() and not reader.GetErrorCode(), name
    return grid


def cell_values(grid, name):
    array = grid.GetCellData().GetArray(name)
    return [array.GetValue(i) for i in range(grid.GetNumberOfCells())]


def probe(grid, cell_number, place, field, component=0):
    """The position and the value that VTK interpolates at a place in the unit cube."""
    cell = grid.GetCell(cell_number)
    assert cell.GetClassName() in ("vtkLagrangeHexahedron", "vtkLagrangeQuadrilateral")
    x, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), place, x, weights)
    array = grid.GetPointData().GetArray(field)
    return x, math.fsum(w * array.GetComponent(cell.GetPointId(i), component) for i, w in enumerate(weights))


def check_field(grid, field, exact, tolerance, component=0):
    rng = random.Random(1)
    for cell in range(grid.GetNumberOfCells()):
        x, value = probe(grid, cell, [rng.random() for _ in range(3)], field, component)
        assert abs(value - exact(*x)) < tolerance, (field, cell, x, value, exact(*x))


def volume(grid):
    """By the two-point Gauss rule, from VTK's own map. It is negative for cells that are inside out."""
    total, step, nodes = 0.0, 1e-5, (0.5 - 12**-0.5, 0.5 + 12**-0.5)
    for cell in range(grid.GetNumberOfCells()):
        for place in [(i, j, k) for i in nodes for j in nodes for k in nodes]:
            x = probe(grid, cell, place, "u")[0]
            moved = [probe(grid, cell, [t + step * (i == a) for i, t in enumerate(place)], "u")[0] for a in range(3)]
            a, b, c = ([(m[i] - x[i]) / step for i in range(3)] for m in moved)
            total += sum(a[i] * (b[i - 2] * c[i - 1] - b[i - 1] * c[i - 2]) for i in range(3)) / 8
    return total


def check_fields(ranks):
    grid = read("fields.vtu")
    check_field(grid, "u", cubic, 1e-12)
    check_field(grid, "<AppendedData> \"a\" & 'b' µ é\t?", cubic, 1e-12)
    for c in range(3):
        check_field(grid, "x", lambda *x, c=c: x[c], 1e-13, c)
    assert set(zip(cell_values(grid, "level"), cell_values(grid, "degree"), strict=True)) == {(0, 3), (1, 5), (2, 5)}
    assert set(cell_values(grid, "rank")) == set(range(ranks))
    assert grid.GetFieldData().GetArray("TimeValue").GetValue(0) == 0.25


def check_viewers():
    grid = read("viewer.vtu")
    check_field(grid, "u", cubic, 1e-12)
    check_field(grid, "two", lambda *_: 2, 1e-12)
    assert grid.GetFieldData().GetArray("TimeValue").GetValue(0) == 1.5
    check_field(read("option.vtu"), "u", cubic, 1e-12)
    assert read("mesh.vtu").GetBounds() == (0, 1, 0, 1, 0, 1)


def check_series():
    entries = ElementTree.parse("r&d.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0, 1, 2]
    for entry, value in zip(entries, (0, 1, 4), strict=True):
        assert abs(probe(read(entry.get("file")), 0, (0.3, 0.3, 0.3), "u")[1] - value) < 1e-12


def check_geometry():
    shell = read("shell.vtu")
    check_field(shell, "u", wave, 1e-6)
    assert abs(volume(shell) / (3.25 / 3 * math.pi / 2 * 2**0.5) - 1) < 1e-3
    assert abs(volume(read("sector.vtu")) / (0.75 * math.pi) - 1) < 1e-3  # curved, though its degree is 1
    for name, cells in ("p16.vtu", 1), ("p32.vtu", 64):
        grid = read(name)
        assert grid.GetNumberOfCells() == cells
        check_field(grid, "u", cubic, 1e-8)
        x, value = probe(grid, 0, (0.02, 0.02, 0.02), "u")  # where VTK's round-off is worst
        assert abs(value - cubic(*x)) < 1e-6


for count in 1, 3:
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        result = harness.run([str(harness.BIN / "test_pictures")], count)
        assert result.code == 0, result.output
        check_fields(count)
        check_viewers()
        if count > 1:
            check_series()
            check_geometry()
            harness.solve("-dm_fasdg_faces 2 -dm_fasdg_degree 8 -wavenumber 2 -output 'é u.VTU'", 2)
            check_field(read("é u.VTU"), "u", lambda *x: math.prod(math.sin(2 * t) for t in x), 1e-7)
            check_field(read("é u.VTU"), "error", lambda *_: 0, 1e-7)
        harness.solve("-dm_fasdg_dim 2 -dm_fasdg_shape shell -dm_fasdg_degree 8 -wavenumber 2 -output plane.vtu", count)
        assert read("plane.vtu").GetCell(0).GetCellDimension() == 2
        check_field(read("plane.vtu"), "u", lambda x, y, _: math.sin(2 * x) * math.sin(2 * y), 1e-7)
        assert not [name for name in os.listdir() if name.endswith(".partial")]
        os.chdir(harness.SOURCE)
