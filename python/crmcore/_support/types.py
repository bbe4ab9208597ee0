"""Type aliases, and the base of immutable objects."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Endian: TypeAlias = Literal["little", "big"]
EnsembleName: TypeAlias = Literal["clifford", "pauli", "haar", "local_haar", "direct"]
Assumption: TypeAlias = Literal["any", "pauli", "depolarizing"]
Seed: TypeAlias = tuple[int, int]

ASSUMPTIONS: tuple[Assumption, ...] = ("any", "pauli", "depolarizing")


def read_only(array: Array) -> Array:
    """Lock an array that nobody else holds."""
    array.setflags(write=False)
    return array


class Frozen:
    """Attributes are set once, through `_set`. Cached properties are left out of pickles."""

    def _set(self, **fields: object) -> None:
        for value in fields.values():
            if isinstance(value, np.ndarray):
                read_only(value)
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} objects are immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} objects are immutable")

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in self.__dict__.copy().items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)


def is_from(value: object, package: str, *names: str) -> bool:
    """Whether `value` is one of a package's classes, without importing the package."""
    return any(
        cls.__name__ in names and str(cls.__module__).partition(".")[0] == package
        for cls in type(value).__mro__
    )
