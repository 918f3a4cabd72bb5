"""The coefficients, sources and boundary conditions of a problem."""

import ctypes
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ._functions import Clock, Function, Term, Value, points_function, six, time_function
from ._library import Int, PETSc, call, reals, regions
from .mesh import Mesh, Names, listed, rows_of_points

Coefficient = IntEnum("Coefficient", "DIFFUSIVITY TENSOR KAPPA CAPACITY SOURCE REACTION FACTOR", start=0)
BoundaryTerm = IntEnum("BoundaryTerm", "DATA ALPHA LOSS", start=0)
Condition = IntEnum("Condition", "DIRICHLET NEUMANN ROBIN", start=0)
MEANS = ["none", "harmonic", "geometric", "arithmetic"]


class Functions:
    """What a DM calls. The DM holds this, as solvers may outlive their problem."""

    def __init__(self) -> None:
        self.clock = Clock()
        self.terms: dict[Coefficient, dict[tuple[int, str], Term]] = {}
        self.walls: dict[tuple[BoundaryTerm, str], Term] = {}  # by list, in the order in which they were set
        self.pointers: dict[object, object] = {}

    def attach(self, dm: object, which: Coefficient) -> None:
        pointer = self.pointers[which] = points_function(self.terms[which], self.clock, which == Coefficient.TENSOR)
        call("DMFasdgSetCoefficientFunction", dm, which, pointer, None)

    def attach_wall(self, dm: object, which: BoundaryTerm, boundaries: str) -> None:
        term = self.walls[which, boundaries]
        if callable(term.value):
            pointer = self.pointers[which, boundaries] = points_function(term, self.clock)
            call("DMFasdgSetBoundaryTerm", dm, which, boundaries, pointer, None)
            return
        call("DMFasdgSetBoundaryTerm", dm, which, boundaries, None, None)
        if which != BoundaryTerm.LOSS:
            name = "DMFasdgSetBoundaryValue" if which == BoundaryTerm.DATA else "DMFasdgSetRobinCoefficient"
            call(name, dm, boundaries, float(reals(term.value).item()))

    def set_time(self, dm: object, t: float) -> None:
        """The library keeps the values of the coefficients and of alpha, so it must hear that they change."""
        self.clock.time = t
        for which, terms in self.terms.items():
            if which <= Coefficient.SOURCE and any("t" in term.asks for term in terms.values()):
                self.attach(dm, which)
        for kind in (BoundaryTerm.DATA, BoundaryTerm.ALPHA):
            walls = {names: term for (other, names), term in self.walls.items() if other == kind}
            for names in walls if any("t" in term.asks for term in walls.values()) else []:
                self.attach_wall(dm, kind, names)


class Terms(Mesh):
    """A value is a constant or a function f(x), where x has the shape (3, points).

    A function also gets those of `t`, `material`, `boundary` and `normal` that it has as parameters. A coefficient in
    all materials may also be a Vec of values at the nodes. Later calls win over earlier ones.
    """

    def __init__(self, dm: PETSc.DM, parent: "Terms | None" = None) -> None:
        super().__init__(dm)
        functions = self._functions = Functions()
        dm.setAttr("fasdg", functions)
        hear = time_function(lambda handle, t: functions.set_time(ctypes.c_void_p(handle), t))
        dm.setAttr("fasdg time", hear)
        call("DMFasdgSetTimeFunction", dm, hear, None)
        if parent:
            functions.clock.time = parent.time
            functions.terms = {which: dict(terms) for which, terms in parent._functions.terms.items()}
            functions.walls = dict(parent._functions.walls)
        for which in functions.terms:
            functions.attach(dm, which)
        for kind, boundaries in functions.walls:
            functions.attach_wall(dm, kind, boundaries)

    @property
    def time(self) -> float:
        """The t that functions get. A TS sets it."""
        return self._functions.clock.time

    @time.setter
    def time(self, t: float) -> None:
        self._functions.set_time(self.dm, float(t))

    def _field(self, which: Coefficient) -> PETSc.Vec:
        size = 6 * self.vector().getLocalSize()
        return PETSc.Vec().createMPI((size, None), comm=self.dm.comm) if which == Coefficient.TENSOR else self.vector()

    def _constants(self, which: Coefficient, keys: list[tuple[int, str]]) -> dict[tuple[int, str], Term]:
        """The DM's constants in these materials, which may stem from options or a checkpoint."""
        if which > Coefficient.SOURCE or not keys:
            return {key: Term(float(which == Coefficient.FACTOR)) for key in keys}
        everywhere = regions(self.dm, "Materials", "all")
        clone, places, values = self.dm.clone(), self.vector(), self._field(which)
        locate = points_function({key: Term(float(i)) for i, key in enumerate(everywhere)}, Clock())
        call("DMFasdgSetCoefficientFunction", clone, Coefficient.SOURCE, locate, None)
        call("DMFasdgComputeCoefficient", clone, Coefficient.SOURCE, places)
        call("DMFasdgComputeCoefficient", self.dm, which, values)
        found = {}
        for key in keys:
            inside, constants = places.array_r == everywhere.index(key), []
            for row in np.split(values.array_r, 6 if which == Coefficient.TENSOR else 1):
                most, least = (sign * self.vector(np.where(inside, sign * row, -np.inf)).max()[1] for sign in (1, -1))
                if most > least:
                    raise ValueError("The coefficient has values at the nodes. Replace them in all materials first")
                constants.append(most)
            found[key] = Term(constants)
        return found

    def _set(self, which: Coefficient, value: Value | PETSc.Vec, materials: Names) -> None:
        functions, names = self._functions, listed(materials)
        if isinstance(value, np.ndarray) and value.size > 1 and which != Coefficient.TENSOR:
            value = self.vector(value)
        if isinstance(value, PETSc.Vec):
            if names != "all":
                raise ValueError("Values at the nodes hold in all materials. Leave the materials out")
            call("DMFasdgSetCoefficientVec", self.dm, which, value)
            functions.terms.pop(which, None)
            return
        if not callable(value):
            value = reals(six(value) if which == Coefficient.TENSOR else [float(reals(value).item())])
            if which not in functions.terms and which <= Coefficient.SOURCE:
                call("DMFasdgSetCoefficient", self.dm, which, names, value)
                return
        chosen = regions(self.dm, "Materials", names)
        others = [key for key in regions(self.dm, "Materials", "all") if key not in chosen]
        terms = functions.terms.get(which) or self._constants(which, others)
        functions.terms[which] = terms | dict.fromkeys(chosen, Term(value))
        functions.attach(self.dm, which)

    def set_diffusivity(self, nu: Value | PETSc.Vec, materials: Names = "all") -> None:
        """The scalar nu > 0."""
        self._set(Coefficient.DIFFUSIVITY, nu, materials)

    def set_tensor(self, tensor: Value, materials: Names = "all") -> None:
        """A positive definite tensor that multiplies nu: two or three rows, or xx, yy, zz, xy, xz and yz."""
        self._set(Coefficient.TENSOR, tensor, materials)

    def set_kappa(self, kappa: Value | PETSc.Vec, materials: Names = "all") -> None:
        """The factor kappa >= 0 on u."""
        self._set(Coefficient.KAPPA, kappa, materials)

    def set_capacity(self, c: Value | PETSc.Vec, materials: Names = "all") -> None:
        """The factor c > 0 on du/dt."""
        self._set(Coefficient.CAPACITY, c, materials)

    def set_source(self, f: Value | PETSc.Vec, materials: Names = "all") -> None:
        self._set(Coefficient.SOURCE, f, materials)

    def set_reaction(self, r: Function, materials: Names = "all") -> None:
        """Adds r(x, u) to the left side. It returns its values and their derivatives by u."""
        self._set(Coefficient.REACTION, r, materials)

    def set_diffusivity_factor(self, factor: Function, materials: Names = "all") -> None:
        """Multiplies nu by factor(x, u) > 0. It returns its values and their derivatives by u."""
        self._set(Coefficient.FACTOR, factor, materials)

    def set_diffusivity_mean(self, mean: str) -> None:
        """Replaces nu in each element by its "harmonic", "geometric" or "arithmetic" mean, or by "none"."""
        call("DMFasdgSetDiffusivityMean", self.dm, MEANS.index(mean))

    def set_point_sources(self, points: ArrayLike, strengths: ArrayLike) -> None:
        """All ranks give the same points, of the shape (count, dim). They replace earlier ones."""
        rows = rows_of_points(points, self.dim)
        call("DMFasdgSetPointSources", self.dm, Int(len(rows)), rows, reals(np.broadcast_to(strengths, len(rows))))

    def _set_wall(self, boundaries: Names, condition: Condition, *values: Value) -> None:
        functions, names = self._functions, listed(boundaries)
        call("DMFasdgSetCondition", self.dm, names, condition)
        for which, value in zip(BoundaryTerm, values, strict=True):
            functions.walls.pop((which, names), None)
            functions.walls[which, names] = Term(value)
            functions.attach_wall(self.dm, which, names)

    def set_dirichlet(self, boundaries: Names, g: Value = 0.0) -> None:
        """u = g. A boundary that is not set has u = 0."""
        self._set_wall(boundaries, Condition.DIRICHLET, g, 1.0, 0.0)

    def set_neumann(self, boundaries: Names, g: Value = 0.0, loss: Function | None = None) -> None:
        """nu du/dn + loss(x, u) = g. The loss returns its values and their derivatives by u."""
        self._set_wall(boundaries, Condition.NEUMANN, g, 1.0, loss or 0.0)

    def set_robin(self, boundaries: Names, alpha: Value, g: Value = 0.0, loss: Function | None = None) -> None:
        """nu du/dn + alpha u + loss(x, u) = g."""
        self._set_wall(boundaries, Condition.ROBIN, g, alpha, loss or 0.0)

    @property
    def nonlinear(self) -> bool:
        losses = (term for (which, _), term in self._functions.walls.items() if which == BoundaryTerm.LOSS)
        return max(self._functions.terms, default=0) > Coefficient.SOURCE or any(callable(t.value) for t in losses)
