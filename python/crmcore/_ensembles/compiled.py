"""Clifford settings that run a short circuit in place of their canonical one."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._algebra import invariants, tableaus
from .._algebra.gates import Layer
from .._algebra.invariants import need
from .._algebra.paulis import Paulis
from .._algebra.relabelling import Relabelling
from .._algebra.sizes import CircuitSizes
from .._devices.device import Device, check_connected
from .._support import bits, checks
from .._support.limits import TooLargeError, reserve
from .._support.types import Array
from ..states._state import State, form_of, require_pure
from .base import Encoding, SettingArray
from .clifford import Bases, Clifford

# By the first of a gate's four 16-bit numbers; see Gate in the native code.
_GATES = {1: ("h", 1), 2: ("sdg", 1), 3: ("cz", 2)}
_CZ = 3
# The word after the basis holds the number of gates, and these flags.
_HAS_CIRCUIT, _IS_ROUTED = 1 << 62, 1 << 63


class _Row(NamedTuple):
    """One setting. Without `_HAS_CIRCUIT` it is only a basis, and runs its canonical circuit."""

    basis: Array
    header: int
    outcome_map: Array  # the n rows of the matrix, then the offset
    gates: Array  # one word each

    @staticmethod
    def of(setting: Array, n: int) -> _Row:
        size = (n + 1) * bits.word_count(n)
        header, rest = int(setting[size]), setting[size + 1 :]
        outcome_map = rest[: size if header else 0].reshape(-1, bits.word_count(n))
        gates = rest[size : size + header % _HAS_CIRCUIT]
        return _Row(setting[:size].reshape(n + 1, -1), header, outcome_map, gates)

    @property
    def length(self) -> int:
        return self.basis.size + 1 + self.outcome_map.size + self.gates.size

    def packed(self) -> Array:
        header = np.array([self.header], np.uint64)
        return np.concatenate([self.basis.ravel(), header, self.outcome_map.ravel(), self.gates])

    def fields(self) -> Array:
        """(gates, 4): the kind, the two qubits, and zero."""
        return np.ascontiguousarray(self.gates).view(np.uint16).reshape(-1, 4)

    def clifford(self, n: int) -> Paulis:
        return Paulis(*_core.circuit_push(self.gates, tableaus.identity(n)))

    def scored(self, n: int) -> Relabelling:
        if not self.header:
            identity = Paulis.single(n, np.arange(n), 1).x
            return Relabelling(self.basis, identity, np.zeros(bits.byte_count(n), np.uint8))
        offset = bits.to_bytes(self.outcome_map[n:], n)[0]
        return Relabelling(self.basis, self.outcome_map[:n], offset)

    def executed(self, n: int) -> Relabelling:
        return Relabelling.of(self.clifford(n)) if self.header else self.scored(n)


def _rows(settings: SettingArray) -> Iterator[_Row]:
    return (_Row.of(setting, settings.num_qubits) for setting in settings.data)


def _canonical(maps: list[Relabelling], n: int) -> tuple[SettingArray, list[Relabelling]]:
    return SettingArray(Bases(), n, np.stack([m.basis for m in maps])), maps


class CompiledBases(Encoding):
    """The original basis, a header, the map of outcomes, and the gates in time order.

    With a target, the map is right only in the parities that the target's outcome law depends on.
    """

    kind = "compiled"
    ensemble = Clifford()
    is_stabilizer = is_ragged = True

    def __init__(self, target: State | None = None) -> None:
        self._set(target=target)

    def parameters(self) -> dict[str, Any]:
        return {} if self.target is None else {"target": self.target}

    def restored(self, parameters: dict[str, Any]) -> Encoding:
        return CompiledBases(require_pure(parameters["target"], "target") if parameters else None)

    @cached_property
    def _target_stabilizers(self) -> Paulis | None:
        if self.target is None:
            return None
        try:
            form = form_of(self.target).framed
        except TooLargeError:
            return None  # The whole basis serves any target.
        return tableaus.z_images(form.tableau).take(slice(form.core_qubits, None))

    def stabilizers(self, n: int) -> Paulis:
        """A circuit must measure those Paulis of its basis that commute with all of these."""
        return self._target_stabilizers or Paulis.from_codes(np.zeros((0, n), np.uint8))

    def shape(self, n: int) -> tuple[int, ...]:
        return (-1,)

    def nbytes(self, n: int) -> int:
        """About as much as a setting for a line takes."""
        return 2 * Bases().nbytes(n) + 12 * n * (n + 2 - self.stabilizers(n).size)

    def check(self, settings: SettingArray) -> None:
        _, n, data = settings
        size = Bases().nbytes(n) // 8
        need(data.shape[1] > size, "compiled settings")
        need(self.target is None or self.target.num_qubits == n, "compiled settings")
        Bases().check(SettingArray(Bases(), n, data[:, :size].reshape(len(data), n + 1, -1)))
        for setting, row in zip(data, _rows(settings), strict=True):
            need(not setting[row.length :].any(), "compiled settings")
            if row.header:
                need(row.header % _IS_ROUTED == _HAS_CIRCUIT + len(row.gates), "compiled settings")
                need(invariants.has_clean_padding(row.outcome_map, n), "compiled settings")
                parts = row.basis, row.outcome_map, row.gates, self.stabilizers(n)
                need(_core.circuit_measures(*parts), "compiled circuit")

    def single(self, setting: Array, n: int) -> tuple[Encoding, Array]:
        row = _Row.of(setting, n)
        return (self, setting[: row.length]) if row.header else (Bases(), row.basis)

    def layers(self, setting: Array, n: int) -> list[Layer]:
        row = _Row.of(setting, n)
        if not row.header:
            return Bases().layers(row.basis, n)
        fields = row.fields().astype(np.int64)
        runs = np.split(fields, np.flatnonzero(np.diff(fields[:, 0], prepend=0)))[1:]
        named = ((*_GATES[run[0, 0]], run) for run in runs)
        return [Layer(name, run[:, 1 : 1 + width]) for name, width, run in named]

    def apply(self, setting: Array, n: int, vectors: Array) -> Array:
        row = _Row.of(setting, n)
        if not row.header:
            return Bases().apply(row.basis, n, vectors)
        return _core.apply_clifford(row.clifford(n), vectors)

    def two_qubit_gates(self, settings: SettingArray) -> int:
        return self.circuit_sizes(settings).gates or 0

    def circuit_sizes(self, settings: SettingArray) -> CircuitSizes:
        n, sizes = settings.num_qubits, []
        for row in _rows(settings):
            if row.header:
                gates = int(np.count_nonzero(row.fields()[:, 0] == _CZ))
                depth = _core.circuit_depth(row.gates, n)
                sizes.append(CircuitSizes(gates, depth, row.header >= _IS_ROUTED or not gates))
            else:
                sizes.append(Bases().circuit_sizes(SettingArray(Bases(), n, row.basis[None])))
        return CircuitSizes.total(sizes)

    def describe(self, setting: Array, n: int) -> str:
        gates, depth, _ = self.circuit_sizes(SettingArray(self, n, setting[None]))
        purpose = "compiled" if self.target is None else "compiled for one target"
        return f"{super().describe(setting, n)}, {purpose}, {gates} two-qubit gates, depth {depth}"

    def executed(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        n = settings.num_qubits
        return _canonical([row.executed(n) for row in _rows(settings)], n)

    def scored(self, settings: SettingArray) -> tuple[SettingArray, list[Relabelling]]:
        n = settings.num_qubits
        return _canonical([row.scored(n) for row in _rows(settings)], n)


class Compiler(NamedTuple):
    """Turns Clifford settings of any encoding into rows of this one."""

    encoding: CompiledBases
    device: Device | None

    @staticmethod
    def of(source: Encoding, n: int, device: object, target: object) -> Compiler | None:
        """Checks the user's arguments. None for settings that have no entangling gate."""
        checked = None if device is None else checks.instance(device, Device, "device")
        if checked is not None:
            checks.same_qubits(checked.num_qubits, n, "the device", "each setting")
            check_connected(checked)
        state = None if target is None else require_pure(target, "the target")
        if state is not None:
            checks.same_qubits(state.num_qubits, n, "the target", "each setting")
        if source.is_local:
            return None
        if not source.is_stabilizer:
            raise ValueError(
                f"only Clifford settings can be compiled, not {source.ensemble.name} settings"
            )
        return Compiler(CompiledBases(state), checked)

    def rows(self, settings: SettingArray, threads: int) -> list[Array]:
        n, device = settings.num_qubits, self.device
        reserve(3 * settings.size * self.encoding.nbytes(n), "the compiled settings")
        bases = settings.encoding.scored(settings)[0].data
        entangles = [_core.two_qubit_gates(basis[None], n) > 0 for basis in bases]
        couplers = None if device is None else (device.couplers, device.gate_error)
        results = iter(
            _core.compile_bases(bases[entangles], self.encoding.stabilizers(n), couplers, threads)
        )
        flags = _HAS_CIRCUIT + (0 if device is None else _IS_ROUTED)
        rows = []
        for basis, is_compiled in zip(bases, entangles, strict=True):
            outcome_map, gates = next(results) if is_compiled else (basis[:0], basis[0, :0])
            rows.append(
                _Row(basis, is_compiled * (flags + len(gates)), outcome_map, gates).packed()
            )
        return rows
