"""Creates, solves and adapts a problem."""

import ctypes
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._functions import Function, Term, point_function
from ._library import Array, Int, PETSc, Real, adopt_dm, call, output, reals, reraising
from .mesh import Filename, triple
from .terms import Terms

MARKINGS = ["threshold", "bulk", "absolute"]
KEEP, REFINE, COARSEN = range(3)  # DMAdaptFlag


class ConvergenceError(RuntimeError):
    """A solve did not converge."""


class _Reraising:
    """Makes the solvers of petsc4py raise the exceptions of the problem's functions."""

    def solve(self, *arguments: object, **keywords: object) -> None:
        with reraising():
            super().solve(*arguments, **keywords)  # type: ignore[misc]


class KSP(_Reraising, PETSc.KSP):  # type: ignore[misc]
    pass


class SNES(_Reraising, PETSc.SNES):  # type: ignore[misc]
    pass


class TS(_Reraising, PETSc.TS):  # type: ignore[misc]
    pass


def _new_dm(comm: object, prefix: str | None) -> PETSc.DM:
    dm = PETSc.DM().create(comm)
    dm.setType("fasdg")
    dm.setOptionsPrefix(prefix)
    return dm


class Problem(Terms):
    """c du/dt + kappa u + r(x, u) - div(nu grad u) = f on a mesh. `dm` is its DM.

    The mesh is a file, a DMPlex, or else a built-in shape. PETSc's options, under the prefix, win over the arguments.
    A shape is plane if `dim` is 2, if it is axisymmetric, or if its faces or corners have two entries.
    """

    solver: Any = None  # the KSP or SNES of the last solve

    def __init__(
        self,
        mesh: Filename | PETSc.DMPlex | None = None,
        *,
        degree: int | None = None,
        refine: int | None = None,
        shape: str | None = None,
        faces: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        dim: int | None = None,
        axisymmetric: bool = False,
        periodic: str | None = None,
        comm: object = None,
        prefix: str | None = None,
    ) -> None:
        plex = isinstance(mesh, PETSc.DM)
        dm = _new_dm(mesh.comm if isinstance(mesh, PETSc.DM) else comm, prefix)
        if mesh is not None:
            call("DMFasdgSetPlex" if plex else "DMFasdgSetFilename", dm, mesh if plex else os.fspath(mesh))
        if dim is None:
            dim = 2 if axisymmetric or any(np.shape(given) == (2,) for given in (faces, lower, upper)) else 3
        call("DMFasdgSetDimension", dm, Int(dim))
        call("DMFasdgSetAxisymmetric", dm, ctypes.c_int(axisymmetric))
        if faces is not None:
            call("DMFasdgSetFaces", dm, triple(faces, "faces", dim).astype(PETSc.IntType))
        if lower is not None or upper is not None:
            lower, upper = np.zeros(dim) if lower is None else lower, np.ones(dim) if upper is None else upper
            call("DMFasdgSetBox", dm, triple(lower, "lower", dim), triple(upper, "upper", dim))
        for name, value in {"Shape": shape, "Periodic": periodic, "Degree": degree, "Refinement": refine}.items():
            if value is not None:
                call(f"DMFasdgSet{name}", dm, value if isinstance(value, str) else Int(value))
        dm.setFromOptions()
        dm.setUp()
        super().__init__(dm)

    @classmethod
    def _of(cls, dm: PETSc.DM, parent: Terms | None = None) -> "Problem":
        problem = cls.__new__(cls)
        Terms.__init__(problem, dm, parent)
        return problem

    @classmethod
    def from_checkpoint(cls, filename: Filename, comm: object = None, prefix: str | None = None) -> "Problem":
        """The mesh and the problem that `save` wrote. Set the functions again."""
        dm = _new_dm(comm, prefix)
        call("DMFasdgLoad", dm, os.fspath(filename))
        dm.setFromOptions()
        return cls._of(dm)

    def interpolate(self, function: Function) -> PETSc.Vec:
        """The values of f(x) at the nodes."""
        return self.vector(function(self.coordinates(), **({"t": self.time} if "t" in Term(function).asks else {})))

    def norms(self, u: PETSc.Vec, exact: Function | None = None) -> tuple[float, float]:
        """The L2 and energy norms of u - exact. If the linear problem is singular, the first leaves out the mean."""
        l2, function = Real(), exact and point_function(exact, self.time)
        energy = output(Real, "DMFasdgComputeNorms", self.dm, self.vector(u), function, None, ctypes.byref(l2))
        return l2.value, energy

    def matrix(self) -> PETSc.Mat:
        """The operator of the linear terms. It follows later changes of the problem."""
        with reraising():
            return self.dm.createMatrix()

    def load(self) -> PETSc.Vec:
        """The right-hand side, from the sources and the boundary data."""
        b = self.vector()
        call("DMFasdgComputeLoad", self.dm, b)
        return b

    def _create(self, solver: Any) -> Any:  # noqa: ANN401
        solver.create(self.dm.comm)
        solver.setOptionsPrefix(self.dm.getOptionsPrefix())
        return solver

    def create_ksp(self) -> PETSc.KSP:
        """ipcg with fasmg, to 1e-10, unless options say otherwise."""
        ksp = self._create(KSP())
        ksp.setOperators(self.matrix())
        ksp.setType("ipcg")
        ksp.getPC().setType("fasmg")
        ksp.setTolerances(rtol=1e-10)
        ksp.setFromOptions()
        return ksp

    def create_snes(self) -> PETSc.SNES:
        """Newton's method for the steady problem, unless options say otherwise."""
        snes = self._create(SNES())
        call("DMFasdgSetUpSNES", self.dm, snes)
        snes.setTolerances(rtol=1e-14, stol=1e-9)  # the residual may be all in one wall, so the change in u decides
        snes.setFromOptions()
        return snes

    def create_ts(self, step: float, end: float) -> PETSc.TS:
        """Fixed steps of ARKIMEX from the problem's time to the end, unless options say otherwise."""
        ts = self._create(TS())
        call("DMFasdgSetUpTS", self.dm, ts)
        ts.setType("arkimex")
        adapt = ctypes.c_void_p(output(ctypes.c_void_p, "TSGetAdapt", ts))
        call("TSAdaptSetType", adapt, "none")
        ts.setTime(self.time)
        ts.setTimeStep(step)
        ts.setMaxTime(end)
        ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
        ts.setFromOptions()
        return ts

    def solve(self, guess: PETSc.Vec | ArrayLike | None = None) -> PETSc.Vec:
        """The steady solution, as a new vector. Raises ConvergenceError if there is none."""
        u = self.vector(0.0 if guess is None else guess).copy()
        if self.nonlinear:
            self.solver = self.create_snes()
            self.solver.solve(None, u)
        else:
            if not isinstance(self.solver, KSP):
                self.solver = self.create_ksp()
            self.solver.setInitialGuessNonzero(guess is not None)
            self.solver.solve(self.load(), u)
        if (reason := self.solver.getConvergedReason()) < 0:
            name = next((key for key, value in vars(self.solver.ConvergedReason).items() if value == reason), reason)
            raise ConvergenceError(f"The solve ended with {name}. Check the problem, or give a guess")
        return u

    def mark(
        self, errors: Array, marking: str = "bulk", refine: float = 0.7, coarsen: float = 0.0, max_levels: int = -1
    ) -> Any:  # noqa: ANN401
        """From an error for each leaf of this rank, its mark: 1 to refine, -1 to coarsen, or 0. See DMFasdgMark."""
        flags = np.zeros(self.leaves, np.intc)
        values = reals(np.broadcast_to(errors, flags.shape))
        way, bounds = MARKINGS.index(marking), (float(refine), float(coarsen))
        call("DMFasdgMark", self.dm, values, way, *bounds, Int(max_levels), flags, None)
        return np.where(flags == COARSEN, -1, flags)

    def adapt(self, marks: ArrayLike, degree: int = 0) -> "Problem":
        """The same problem on a new mesh. A new level subdivides, or else raises the degree to the one given."""
        signs = np.sign(np.broadcast_to(marks, self.leaves).astype(float))
        flags = np.select([signs > 0, signs < 0], [REFINE, COARSEN], KEEP).astype(np.intc)
        dm = adopt_dm(output(ctypes.c_void_p, "DMFasdgAdapt", self.dm, flags, Int(degree)))
        dm.setOptionsPrefix(self.dm.getOptionsPrefix())
        return self._of(dm, self)
