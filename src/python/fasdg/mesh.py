"""The mesh of a problem, and what can be asked of vectors on it."""

import ctypes
import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._library import Array, Field, Int, Number, PETSc, Real, call, output, reals, regions

Names: TypeAlias = str | int | Sequence[str | int]
Filename: TypeAlias = str | os.PathLike[str]


def listed(names: Names) -> str:
    return str(names) if isinstance(names, str | int | np.integer) else ",".join(map(str, names))


def triple(values: ArrayLike, what: str, dim: int) -> Array:
    array = reals(values)
    if array.shape != (dim,):
        raise ValueError(f"{what} needs {'three' if dim == 3 else 'two'} numbers")
    return reals([*array, 0][:3])


def rows_of_points(points: ArrayLike, dim: int) -> Array:
    array = reals(points)
    if array.size and (array.shape[-1] not in (dim, 3) or array.ndim > 2):
        raise ValueError(f"Points have the shape (count, {dim}), not {array.shape}")
    rows = array.reshape(-1, array.shape[-1] if array.size else 3)
    return reals(np.pad(rows, ((0, 0), (0, 3 - rows.shape[1]))))


class Mesh:
    """Methods are collective. Where they take a Vec, this rank's part of it as an array will do."""

    def __init__(self, dm: PETSc.DM) -> None:
        self.dm = dm

    @property
    def dim(self) -> int:
        """2 or 3. Coordinates have three rows in either case, with z = 0 in a plane."""
        return int(self.dm.getDimension())

    @property
    def materials(self) -> list[str | int]:
        """Their names, or the numbers of those that have none."""
        return [name or number for number, name in regions(self.dm, "Materials", None)]

    @property
    def boundaries(self) -> list[str | int]:
        """Their names, or the numbers of those that have none."""
        return [name or number for number, name in regions(self.dm, "Boundaries", None)]

    @property
    def leaves(self) -> int:
        """How many this rank has."""
        return int(output(Int, "DMFasdgGetNumLeaves", self.dm))

    @property
    def volume(self) -> float:
        return float(output(Real, "DMFasdgComputeVolume", self.dm))

    def vector(self, values: PETSc.Vec | ArrayLike = 0.0) -> PETSc.Vec:
        """A new global vector with these values at this rank's nodes. A Vec is passed through."""
        if isinstance(values, PETSc.Vec):
            return values
        v = self.dm.createGlobalVec()
        v.array[:] = values
        return v

    def _three(self, name: str, *arguments: object) -> Array:
        parts = [self.vector() for _ in range(3)]
        call(name, self.dm, *arguments, *parts)
        return reals([part.array_r for part in parts])

    def coordinates(self) -> Array:
        """Of this rank's nodes, with the shape (3, nodes)."""
        return self._three("DMFasdgComputeCoordinates")

    def gradient(self, u: PETSc.Vec) -> Array:
        """Within each element, with the shape (3, nodes)."""
        return self._three("DMFasdgComputeGradient", self.vector(u))

    def mass(self) -> PETSc.Vec:
        """The diagonal of the mass matrix."""
        mass = self.vector()
        call("DMFasdgComputeMass", self.dm, mass)
        return mass

    def integrate(self, u: PETSc.Vec, boundaries: Names | None = None) -> float:
        """Over the domain, or over boundaries."""
        if boundaries is None:
            return float(self.mass().dot(self.vector(u)))
        integral = Real()
        call("DMFasdgIntegrateBoundary", self.dm, listed(boundaries), self.vector(u), ctypes.byref(integral), None)
        return integral.value

    def flux(self, u: PETSc.Vec, boundaries: Names = "all") -> float:
        """The integral of nu du/dn, with the outward normal: the heat that flows in."""
        return float(output(Real, "DMFasdgComputeFlux", self.dm, listed(boundaries), self.vector(u)))

    def probe(self, u: PETSc.Vec, points: ArrayLike) -> Array:
        """The values at this rank's points, of the shape (count, dim). They may lie anywhere; outside, u is NaN."""
        rows = rows_of_points(points, self.dim)
        values, found = np.zeros(len(rows)), np.zeros(len(rows) + 1, np.intc)
        call("DMFasdgEvaluate", self.dm, self.vector(u), Int(len(rows)), rows, values, found)
        return values

    def estimate(self, u: PETSc.Vec) -> tuple[Array, float]:
        """The error in the energy norm, on each leaf of this rank and in all."""
        errors = np.zeros(self.leaves)
        return errors, float(output(Real, "DMFasdgEstimateError", self.dm, self.vector(u), errors))

    def transfer(self, u: PETSc.Vec, source: "Mesh") -> PETSc.Vec:
        """Brings a vector here from a mesh that stems from the same one."""
        carried = self.vector()
        call("DMFasdgTransferVec", source.dm, source.vector(u), self.dm, carried)
        return carried

    def write(self, filename: Filename, time: float = 0.0, **fields: PETSc.Vec | ArrayLike) -> None:
        """A picture for ParaView: NAME.vtu, or one of the series NAME.pvd. A vector field has 3 or dim rows."""
        table, kept = (Field * len(fields))(), []
        for entry, (name, values) in zip(table, fields.items(), strict=True):
            several = not isinstance(values, PETSc.Vec) and np.ndim(values) == 2
            parts = [self.vector(part) for part in (reals(values) if several else [values])]
            kept.append(parts)
            entry.name = name.encode()
            entry.components[: len(parts)] = [part.handle for part in parts]
        call("DMFasdgWritePicture", self.dm, os.fspath(filename), float(time), Int(len(fields)), table)

    def save(self, filename: Filename, **items: PETSc.Vec | Array | float) -> None:
        """A checkpoint of the mesh, of the problem but for its functions, and of these vectors and numbers."""
        vectors, numbers = [], []
        for name, item in items.items():
            if isinstance(item, PETSc.Vec | np.ndarray):
                vectors.append(self.vector(item).copy())
                vectors[-1].setName(name)
            else:
                numbers.append(Number(name.encode(), float(item)))
        handles = (ctypes.c_void_p * len(vectors))(*(v.handle for v in vectors))
        table = (Number * len(numbers))(*numbers)
        call("DMFasdgSave", self.dm, os.fspath(filename), Int(len(vectors)), handles, Int(len(numbers)), table)

    def read_vector(self, filename: Filename, name: str) -> PETSc.Vec:
        """From a checkpoint of this mesh."""
        v = self.vector()
        v.setName(name)
        call("DMFasdgLoadVec", self.dm, os.fspath(filename), v)
        return v

    def read_number(self, filename: Filename, name: str) -> float:
        """From a checkpoint."""
        return float(output(Real, "DMFasdgLoadNumber", self.dm, os.fspath(filename), name))
