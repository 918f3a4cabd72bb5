"""Lets the library call the user's NumPy functions."""

import ctypes
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._library import Array, Int, Real, Region, guarded, reals

Function: TypeAlias = Callable[..., Any]
Value: TypeAlias = ArrayLike | Function
_Reals = ctypes.POINTER(Real)
_TENSOR = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])


class _Points(ctypes.Structure):
    _fields_ = [
        ("count", Int),
        ("x", _Reals),
        ("material", Region),
        ("boundary", Region),
        ("normal", _Reals),
        ("u", _Reals),
    ]


_PointsFunction = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(_Points), _Reals, ctypes.c_void_p)
_TimeFunction = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, Real, ctypes.c_void_p)
_PointFunction = ctypes.CFUNCTYPE(ctypes.c_int, _Reals, _Reals, ctypes.c_void_p)


@dataclass
class Clock:
    """Functions refer to this and not to their problem, which can so be freed at once."""

    time: float = 0.0


def six(tensor: Any) -> list[Any]:  # noqa: ANN401
    """xx, yy, zz, xy, xz and yz, from those or from three rows."""
    if len(tensor) == 6:
        return list(tensor)
    if len(tensor) == 2 and all(hasattr(row, "__len__") and len(row) == 2 for row in tensor):
        tensor = [[*tensor[0], 0.0], [*tensor[1], 0.0], [0.0, 0.0, tensor[0][0]]]
    if len(tensor) != 3 or any(not hasattr(row, "__len__") or len(row) != 3 for row in tensor):
        raise ValueError("A tensor has two rows of two, three of three, or the six entries xx, yy, zz, xy, xz and yz")
    size = sum(np.abs(tensor[i][i]) for i in range(3))
    if any(np.any(np.abs(tensor[i][j] - tensor[j][i]) > 1e-12 * size) for i, j in zip(*_TENSOR, strict=True)):
        raise ValueError("The tensor is not symmetric")
    return [tensor[i][j] for i, j in zip(*_TENSOR, strict=True)]


def _pair(result: Any) -> list[Any]:  # noqa: ANN401
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise TypeError("A function of x and u must return a pair: its values, and their derivatives by u")
    return list(result)


def _copy(pointer: Any, *shape: int) -> Array | None:  # noqa: ANN401
    return np.array(np.ctypeslib.as_array(pointer, shape), dtype=np.float64) if pointer else None


class Term:
    """A constant, or a function with the optional arguments that it asks for."""

    def __init__(self, value: Value) -> None:
        self.value = value
        try:
            names = set(inspect.signature(value).parameters) if callable(value) else set()
        except ValueError:  # a built-in
            names = set()
        self.asks = names & {"t", "normal", "material", "boundary"}

    def rows(self, points: _Points, time: float, tensor: bool) -> list[Any]:
        n = points.count
        if not callable(self.value):
            return [*reals(self.value).ravel(), *([0.0] if points.u else [])]
        known = {"t": time, "normal": _copy(points.normal, 3, n)}
        for kind in self.asks & {"material", "boundary"}:
            number, name = getattr(points, kind).key()
            known[kind] = name or number
        arrays = [_copy(points.x, 3, n), *([_copy(points.u, n)] if points.u else [])]
        result = self.value(*arrays, **{name: known[name] for name in self.asks})
        return _pair(result) if points.u else six(result) if tensor else [result]


def points_function(term: Term | dict[tuple[int, str], Term], clock: Clock, tensor: bool = False) -> object:
    """A DMFasdgPointsFunction for one term, or for one in each material."""

    def evaluate(pointer: Any, values: Any, context: object) -> None:  # noqa: ANN401
        points = pointer.contents
        rows = (term[points.material.key()] if isinstance(term, dict) else term).rows(points, clock.time, tensor)
        for target, row in zip(np.ctypeslib.as_array(values, (len(rows), points.count)), rows, strict=True):
            if row is None:
                raise TypeError("The function returned None. Return its values")
            np.copyto(target, row)

    return _PointsFunction(guarded(evaluate))


def point_function(function: Function, time: float) -> object:
    """A DMFasdgFunction, which takes one point at a time."""
    extra = {"t": time} if "t" in Term(function).asks else {}

    def evaluate(x: Any, value: Any, context: object) -> None:  # noqa: ANN401
        value[0] = np.asarray(function(np.array([[x[0]], [x[1]], [x[2]]]), **extra)).item()

    return _PointFunction(guarded(evaluate))


def time_function(hear: Callable[[int, float], None]) -> object:
    """A DMFasdgTimeFunction. `hear` gets the handle of the DM, and the time."""
    return _TimeFunction(guarded(lambda dm, t, context: hear(dm, t)))
