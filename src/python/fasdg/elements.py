"""The preconditioner fasmg on the continuous elements of any framework."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Array, Int, PETSc, call, reals


def _degree(count: int, dim: int) -> int:
    """The degree of a tensor grid with so many points, or -1."""
    degree = round(float(count ** (1 / dim))) - 1
    return degree if (degree + 1) ** dim == count else -1


def _numbers(array: ArrayLike) -> NDArray[np.int64]:
    wide = np.asarray(array, dtype=np.int64)
    if np.abs(wide).max(initial=0) > np.iinfo(PETSc.IntType).max:
        raise ValueError("The rows or vertices have numbers that a PetscInt cannot hold. Number them from 0.")
    return np.ascontiguousarray(wide, dtype=PETSc.IntType)


def _find_fault(
    rows: tuple[int, ...], vertices: tuple[int, ...], coordinates: Array, nodes: Array | None, points: Array | None
) -> str | None:
    if coordinates.ndim != 3 or coordinates.shape[2] not in (2, 3):
        return f"The coordinates have the shape {coordinates.shape}. Give (cells, points, 2) or (cells, points, 3)."
    cells, count, dim = coordinates.shape
    if len(rows) not in (2, 3) or rows[0] != cells:
        return f"The rows have the shape {rows}. Give ({cells}, nodes) or ({cells}, nodes, components)."
    if dim == 3 and vertices == (cells, 4) and min(_degree(rows[1], 2), _degree(count, 2)) > 0:
        return (
            "The cells have four vertices in three dimensions. For quadrilaterals in a plane, leave out z; "
            "on tetrahedra use the preconditioner gamg or hypre."
        )
    if vertices != (cells, 2**dim) or min(_degree(rows[1], dim), _degree(count, dim)) < 1:
        return (
            f"A cell has {vertices[1:]} vertices, {rows[1]} nodes and {count} points in {dim} dimensions. fasmg needs "
            "Lagrange elements on quadrilaterals or hexahedra; on other cells use the preconditioner gamg or hypre."
        )
    for name, given, shape in (("nodes", nodes, (rows[1], dim)), ("points", points, (count, dim))):
        if given is not None and given.shape != shape:
            return f"The {name} have the shape {given.shape}. Give {shape}."
    return None


def set_elements(
    pc: PETSc.PC,
    rows: ArrayLike,
    vertices: ArrayLike,
    coordinates: ArrayLike,
    *,
    nodes: ArrayLike | None = None,
    points: ArrayLike | None = None,
) -> None:
    """Tells a preconditioner the Lagrange elements of its matrix, as PCFasmgSetElements does. Collective.

    Each rank gives its own cells, and every cell is given once. A rank without cells gives arrays of the same
    shapes with 0 cells.

    rows: (cells, nodes) or (cells, nodes, components). The global row of each unknown, or -1 if it has none.
    vertices: (cells, 2**dim). Global numbers of the corners, with the first axis fastest.
    coordinates: (cells, points, dim). The corners of straight cells, or the points of curved ones.
    nodes: (nodes, dim). Their reference coordinates. The default is Gauss-Lobatto nodes with the first axis fastest.
    points: (points, dim). The same for the geometry. The default is equally spaced points in that order.
    """
    try:
        numbers, corners, x = _numbers(rows), _numbers(vertices), reals(coordinates)
        reference = [None if array is None else reals(array) for array in (nodes, points)]
        fault = _find_fault(numbers.shape, corners.shape, x, reference[0], reference[1])
    except (TypeError, ValueError, OverflowError) as error:  # the other ranks must hear of it
        fault = f"The elements are no arrays of the right numbers: {error}"
    faulty = pc.getComm().getRank() if fault else -1
    with_fault = PETSc.Vec().createMPI((1, None), comm=pc.getComm())  # petsc4py has no reduction of its own
    with_fault.array[0] = faulty
    faulty = int(with_fault.max()[1])
    with_fault.destroy()
    if faulty >= 0:
        raise ValueError(fault or f"The elements on rank {faulty} have a wrong shape. See the error there.")
    cells, count, dim = x.shape
    sizes = dim, cells, numbers.shape[2] if numbers.ndim == 3 else 1, _degree(numbers.shape[1], dim)
    order = Int(_degree(count, dim))
    call("PCFasmgSetElements", pc, *map(Int, sizes), reference[0], numbers, corners, order, reference[1], x)
