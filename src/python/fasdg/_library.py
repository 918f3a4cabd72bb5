"""Loads the library, and carries arguments, errors and exceptions across the border to C."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import petsc4py
from numpy.typing import ArrayLike, NDArray

if "petsc4py.PETSc" not in sys.modules:
    petsc4py.init(sys.argv)
from petsc4py import PETSc as PETSc  # noqa: E402

Array: TypeAlias = NDArray[np.float64]
Int: Any = ctypes.c_int64 if np.dtype(PETSc.IntType).itemsize == 8 else ctypes.c_int32
Real = ctypes.c_double
_USER_ERROR = 83  # PETSC_ERR_USER

_folder = Path(__file__).resolve().parent
_library = ctypes.CDLL(str(_folder / (_folder / "library.txt").read_text()))
_raised: list[BaseException] = []  # by the user's functions, since the last call returned


def _address(library: ctypes.CDLL) -> int | None:
    return ctypes.cast(library.PetscInitialize, ctypes.c_void_p).value


if _address(_library) != _address(ctypes.CDLL(PETSc.__file__)):
    raise ImportError(
        f"petsc4py uses the PETSc in {petsc4py.get_config()['PETSC_DIR']}, and fasdg was built on another. "
        "Build fasdg with that PETSC_DIR."
    )


class Region(ctypes.Structure):
    _fields_ = [("number", Int), ("name", ctypes.c_char_p)]

    def key(self) -> tuple[int, str]:
        return self.number, (self.name or b"").decode(errors="surrogateescape")


class Field(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("components", ctypes.c_void_p * 3)]


class Number(ctypes.Structure):
    _fields_ = [("name", ctypes.c_char_p), ("value", Real)]


@contextmanager
def reraising() -> Iterator[None]:
    """Replaces PETSc's error by the exception that caused it. Ranks that had none keep PETSc's."""
    _raised.clear()  # what a solver of the user's own has left
    try:
        yield
    except PETSc.Error:
        if not _raised:
            raise
    if _raised:
        first = _raised[0]
        _raised.clear()
        raise first


def guarded(function: Callable[..., None]) -> Callable[..., int]:
    """A function that C may call: it gives an error code in place of an exception."""

    def guard(*arguments: object) -> int:
        try:
            function(*arguments)
        except BaseException as exception:
            _raised.append(exception)
            return _USER_ERROR
        return 0

    return guard


def _convert(value: object) -> object:
    if isinstance(value, str):
        return value.encode(errors="surrogateescape")
    if isinstance(value, float):
        return Real(value)
    if isinstance(value, np.ndarray):
        return ctypes.c_void_p(value.ctypes.data)
    return ctypes.c_void_p(value.handle) if isinstance(value, PETSc.Object) else value


def call(name: str, *arguments: object) -> None:
    """Calls a function of the library. An int goes as an enum, so wrap a PetscInt in Int."""
    with reraising():
        if code := getattr(_library, name)(*map(_convert, arguments)):
            raise PETSc.Error(code)


def output(kind: Any, name: str, *arguments: object) -> Any:  # noqa: ANN401
    """Calls a function whose last argument is its result."""
    result = kind()
    call(name, *arguments, ctypes.byref(result))
    return result.value


def reals(values: ArrayLike) -> Array:
    return np.ascontiguousarray(values, dtype=np.float64)


def regions(dm: PETSc.DM, kind: str, names: str | None) -> list[tuple[int, str]]:
    """The numbers and names of the "Materials" or "Boundaries" in a list."""
    count, found = Int(), ctypes.POINTER(Region)()
    call(f"DMFasdgGet{kind}", dm, names, ctypes.byref(count), ctypes.byref(found))
    keys = [found[i].key() for i in range(count.value)]
    free = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_char_p, ctypes.c_char_p)
    free(ctypes.c_void_p.in_dll(_library, "PetscTrFree").value or 0)(found, 0, b"regions", b"fasdg")  # PetscFree
    return keys


def adopt_dm(handle: int) -> PETSc.DM:
    """The petsc4py object for a DM that the library has created, through petsc4py's interface for C."""
    capsule = ctypes.py_object(PETSc.__pyx_capi__["PyPetscDM_New"])
    name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name(capsule))
    dm = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)(address)(handle)
    call("DMDestroy", ctypes.byref(ctypes.c_void_p(handle)))  # petsc4py has taken a reference of its own
    return dm


call("FasdgInitializePackage")
