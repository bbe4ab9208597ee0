"""Argument checks. Each returns the value in its plain form, or names the broken rule."""

from __future__ import annotations

import math
import numbers
import secrets
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from .limits import MAX_QUBITS, at_most, reserve
from .types import Array, Endian, Seed, is_from

S = TypeVar("S", bound=str)
T = TypeVar("T")


def instance(value: object, kind: type[T], name: str) -> T:
    if not isinstance(value, kind):
        # Records and Settings have private subclasses, whose names would tell a user nothing.
        given = [base for base in ("Records", "Settings") if is_from(value, "crmcore", base)]
        actual = given[0] if given else type(value).__name__
        raise TypeError(f"{name} must be a {kind.__name__}, not {actual}")
    return value


def integer(value: object, name: str, low: int = 0, high: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if int(value) < low:
        raise ValueError(f"{name} must be at least {low}, not {value}")
    if high is not None and int(value) > high:
        raise ValueError(f"{name} must be at most {high}, not {value}")
    return int(value)


def qubit_count(value: object) -> int:
    n = integer(value, "the number of qubits", 1)
    at_most(n, MAX_QUBITS, "qubits")
    return n


def real(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value}")
    return float(value)


def probability(value: object, name: str) -> float:
    return real(value, name, 0, 1)


def positive(value: object, name: str, below: float = math.inf) -> float:
    number = real(value, name)
    if not 0 < number < below:
        rule = "positive" if below == math.inf else f"strictly between 0 and {below:g}"
        raise ValueError(f"{name} must be {rule}, not {value}")
    return number


def choice(value: object, name: str, options: Sequence[S]) -> S:
    rule = f"{name} must be one of {', '.join(map(repr, options))}"
    if not isinstance(value, str):
        raise TypeError(f"{rule}, not {type(value).__name__}")
    if value not in options:
        raise ValueError(f"{rule}, not {value!r}")
    return options[options.index(value)]


class EndianRequiredError(TypeError):
    """Even in a file, this is a missing argument and no bad value."""


def endian(value: object, advice: str = "") -> Endian:
    if value is None:
        raise EndianRequiredError(
            'endian= is required: "little" if qubit 0 is the least significant bit or rightmost '
            'character (Qiskit), "big" if it is the leftmost (Cirq, PennyLane, Braket)'
            + (advice and f". {advice}")
        )
    options: tuple[Endian, ...] = ("little", "big")
    return choice(value, "endian", options)


def seed(value: object) -> int:
    """The seed, or a fresh one for None."""
    return secrets.randbits(63) if value is None else integer(value, "seed", 0, 2**128 - 1)


def seed_words(value: int) -> Seed:
    return value % 2**64, value >> 64


def numeric(value: Any, name: str) -> Array:
    """Any array of numbers, not yet copied."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be rectangular: its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be an array of numbers, not {_describe(value, array)}")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    return array


def _describe(value: object, array: Array) -> str:
    return type(value).__name__ if array.ndim == 0 else f"an array of {array.dtype}"


def complex_array(value: Any, name: str) -> Array:
    """A finite complex128 copy."""
    array = numeric(value, name)
    reserve(33 * array.size, name)
    array = np.array(array, dtype=np.complex128, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity")
    return array


def qubits_of(length: int, name: str) -> int:
    if length < 2 or length & (length - 1):
        raise ValueError(f"{name} has dimension {length}, which is not 2**n for n >= 1")
    return length.bit_length() - 1


def square_matrix(value: Any, name: str, limit: int) -> Array:
    array = numeric(value, name)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be square, not of shape {array.shape}")
    at_most(qubits_of(len(array), name), limit, f"qubits in {name}")
    return complex_array(array, name)


def hermitian(value: Any, name: str, limit: int) -> Array:
    matrix = square_matrix(value, name, limit)
    if np.abs(matrix - matrix.conj().T).max() > 1e-6 * np.abs(matrix).max():
        raise ValueError(f"{name} is not Hermitian")
    return np.asarray((matrix + matrix.conj().T) / 2)


def unitaries(matrices: Array, name: str) -> Array:
    """Complex matrices on the last two axes, with single-precision errors polished away."""
    identity = np.eye(matrices.shape[-1])
    for _ in range(3):
        with np.errstate(over="ignore", invalid="ignore"):
            defect = np.swapaxes(matrices.conj(), -1, -2) @ matrices - identity
        worst = np.abs(defect).max(axis=(-1, -2), keepdims=True)
        if not (worst <= 1e-5).all():
            place = np.argwhere(~(worst <= 1e-5))[0][:-2].tolist() or ""
            raise ValueError(f"{name}{place} is not unitary")
        if (worst < 1e-14).all():
            break
        matrices = np.where(worst < 1e-14, matrices, matrices - matrices @ defect / 2)
    return matrices


def same_qubits(actual: int, expected: int, name: str, other: str) -> None:
    if actual != expected:
        raise ValueError(f"{name} has {actual} qubits, but {other} has {expected}")
