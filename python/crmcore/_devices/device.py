"""A device's couplers and error rates."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._interop import qiskit_backends
from .._support import checks
from .._support.types import Array, Frozen
from . import tables

_QUBIT_ERRORS = ("readout_error", "reset_error", "one_qubit_error")
_ERRORS = ("gate_error", *_QUBIT_ERRORS)
_KEYS = ("num_qubits", "edges", *_ERRORS, "qubits")


class Device(Frozen):
    """Which of the qubits 0 to n - 1 are coupled, and how often each operation fails.

    Each error is one number from 0 to 1, or one for each edge or qubit.

    Args:
        n: The number of qubits.
        edges: Pairs of qubits that share a two-qubit gate, shape (E, 2). Gates run from a pair's
            first qubit to its second. Of a pair that is listed twice, the better entry is kept.
        gate_error: The average gate infidelity of a two-qubit gate, as vendors quote it. An edge
            with the error 1 is dead, and is left out.
        readout_error: The chance of reading the wrong bit, averaged over 0 and 1.
        reset_error: The chance that a qubit starts in 1.
        one_qubit_error: The average gate infidelity of a one-qubit gate.
        qubits: The backend's number for each qubit, shape (n,). By default 0 to n - 1.

    >>> crm.Device(4, [(0, 1), (1, 2), (1, 3)], gate_error=[0.003, 0.004, 0.01])
    <Device: 4 qubits, 3 couplers, median gate error 0.004>
    """

    num_qubits: int
    """The number of qubits."""
    qubits: tuple[int, ...]
    """Qubit q is the backend's `qubits[q]`. Pass this to Qiskit as `initial_layout`."""
    couplers: Array
    """Each live edge once, in the direction that its gates run. Shape (E, 2)."""
    edges: Array
    """The same pairs with the lower qubit first, which are in ascending order."""
    gate_error: Array
    """For each of the edges, shape (E,). The other errors have the shape (n,)."""
    readout_error: Array
    reset_error: Array
    one_qubit_error: Array

    def __init__(
        self,
        n: int,
        edges: Any,
        *,
        gate_error: Any = 0,
        readout_error: Any = 0,
        reset_error: Any = 0,
        one_qubit_error: Any = 0,
        qubits: Iterable[int] | None = None,
    ) -> None:
        n = checks.qubit_count(n)
        labels = tables.qubit_labels(range(n) if qubits is None else qubits)
        checks.same_qubits(len(labels), n, "the list `qubits`", "the device")
        pairs = tables.pairs(edges, n)
        pairs, errors = tables.best_live(
            pairs, tables.error_rates(gate_error, "gate_error", len(pairs), "edge")
        )
        self._set(num_qubits=n, qubits=labels, gate_error=errors)
        self._set(couplers=pairs, edges=np.sort(pairs, axis=1))
        given = (readout_error, reset_error, one_qubit_error)
        for name, value in zip(_QUBIT_ERRORS, given, strict=True):
            self._set(**{name: tables.error_rates(value, name, n, "qubit")})

    @classmethod
    def line(cls, n: int, **options: Any) -> Device:
        """Each qubit is coupled to the next.

        Args:
            n: The number of qubits.
            **options: The errors and `qubits`, as for `Device`. Edge q joins q and q + 1.

        Returns:
            The device.

        >>> crm.Device.line(3, gate_error=0.003).edges.tolist()
        [[0, 1], [1, 2]]
        """
        return cls(n, tables.line(checks.qubit_count(n)), **options)

    @classmethod
    def all_to_all(cls, n: int, **options: Any) -> Device:
        """Every pair of qubits is coupled.

        Args:
            n: The number of qubits.
            **options: The errors and `qubits`, as for `Device`. The edges are in ascending order.

        Returns:
            The device.

        >>> crm.Device.all_to_all(3, readout_error=0.002).edges.tolist()
        [[0, 1], [0, 2], [1, 2]]
        """
        return cls(n, tables.all_pairs(checks.qubit_count(n)), **options)

    @classmethod
    def from_qiskit(
        cls, backend: Any, qubits: Iterable[int] | None = None, **errors: Any
    ) -> Device:
        """Some qubits of a Qiskit backend, with the couplers among them and its calibration data.

        Dead couplers are left out, and a dead qubit is refused. An error that the backend does
        not report is taken as the median of its kind, or as 0 if it reports none of that kind.

        Args:
            backend: A `BackendV2` or its `Target`.
            qubits: The backend's numbers of the qubits to use, in order. By default all.
            **errors: Errors that replace the backend's, as for `Device`. Few backends report a
                `reset_error`.

        Returns:
            The device, whose qubit q is the backend's `qubits[q]`.

        >>> from qiskit.providers.fake_provider import GenericBackendV2
        >>> backend = GenericBackendV2(4, coupling_map=[[0, 1], [2, 1], [2, 3]], seed=1)
        >>> device = crm.Device.from_qiskit(backend, [3, 2, 1], reset_error=0.001)
        >>> device.qubits, device.couplers.tolist()
        ((3, 2, 1), [[1, 0], [1, 2]])
        """
        target = qiskit_backends.target_of(backend)
        labels = tables.qubit_labels(range(target.num_qubits or 0) if qubits is None else qubits)
        pairs, reported = qiskit_backends.calibration(target, labels)
        device = cls(len(labels), pairs, qubits=labels, **reported)
        kept = {name: getattr(device, name) for name in _ERRORS}
        return cls(len(labels), device.couplers, qubits=labels, **(kept | errors))

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Device:
        """The device that `to_dict` described.

        Args:
            fields: `num_qubits`, `edges`, and optionally the other arguments of `Device`. The
                edges are a list of pairs, or "line" or "all_to_all".

        Returns:
            The device.

        >>> crm.Device.from_dict({"num_qubits": 5, "edges": "line"}) == crm.Device.line(5)
        True
        """
        if not isinstance(fields, Mapping):
            raise TypeError(f"a device is described by a mapping, not {type(fields).__name__}")
        options = {checks.choice(key, "a device's key", _KEYS): fields[key] for key in fields}
        for key in _KEYS[:2]:
            if key not in options:
                raise ValueError(f"a device needs the key {key!r}")
        n, edges = checks.qubit_count(options.pop("num_qubits")), options.pop("edges")
        if isinstance(edges, str):
            edges = tables.GRAPHS[checks.choice(edges, "a name for edges", list(tables.GRAPHS))](n)
        return cls(n, edges, **options)

    @classmethod
    def from_json(cls, path: str | os.PathLike[str]) -> Device:
        """Read a device from a JSON file.

        Args:
            path: A file that holds one object, with the keys of `from_dict`.

        Returns:
            The device.

        >>> with open("device.json", "w") as file:
        ...     print('{"num_qubits": 3, "edges": [[0, 1], [0, 2]], "gate_error": 0.01}', file=file)
        >>> crm.Device.from_json("device.json")
        <Device: 3 qubits, 2 couplers, median gate error 0.01>
        """
        content = Path(path).read_bytes()
        try:
            return cls.from_dict(json.loads(content))
        except (ValueError, TypeError, RecursionError) as error:
            raise ValueError(f"{path} does not describe a device: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for `json.dump`.

        Returns:
            The argument of `from_dict`. Errors that are all equal become one number.

        >>> crm.Device.line(3, gate_error=0.01).to_dict()
        {'num_qubits': 3, 'edges': [[0, 1], [1, 2]], 'gate_error': 0.01, ...}
        """
        n = self.num_qubits
        is_plain = 2 * len(self.edges) == n * (n - 1) and np.array_equal(self.edges, self.couplers)
        fields = {"num_qubits": n, "edges": "all_to_all" if is_plain else self.couplers.tolist()}
        for name in _ERRORS:
            rates = getattr(self, name)
            fields[name] = float(rates[0]) if len(np.unique(rates)) == 1 else rates.tolist()
        return {**fields, "qubits": list(self.qubits)}

    def error_of(self, a: Any, b: Any) -> Any:
        """The gate error of the coupler between two qubits, in either order.

        Args:
            a: A qubit, or an array of them.
            b: The other qubit, or an array of the same shape.

        Returns:
            The average gate infidelity, in that shape. A pair without a coupler is a ValueError.

        >>> float(crm.Device.line(3, gate_error=[0.01, 0.02]).error_of(2, 1))
        0.02
        """
        n, low, high = self.num_qubits, np.minimum(a, b), np.maximum(a, b)
        places = np.searchsorted(self._keys[:-1], low * n + high)
        absent = np.ravel((self._keys[places] != low * n + high) | (low < 0) | (high >= n))
        if absent.any():
            first, second = np.ravel(low)[absent][0], np.ravel(high)[absent][0]
            raise ValueError(f"the device has no coupler between qubits {first} and {second}")
        return self.gate_error[places]

    @cached_property
    def _keys(self) -> Array:
        """One ascending number for each edge, and one more that is no edge's."""
        return np.append(self.edges @ [self.num_qubits, 1], -1)

    @property
    def is_connected(self) -> bool:
        """Whether live couplers lead from every qubit to every other."""
        return not tables.cut_off(self.edges, self.num_qubits)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Device)
            and self.qubits == other.qubits
            and all(
                np.array_equal(getattr(self, name), getattr(other, name))
                for name in ("couplers", *_ERRORS)
            )
        )

    def __hash__(self) -> int:
        return hash((self.qubits, len(self.edges)))

    def __repr__(self) -> str:
        text = f"{self.num_qubits} qubits, {len(self.edges)} couplers"
        if self.gate_error.any():
            text += f", median gate error {np.median(self.gate_error):.2g}"
        return f"<Device: {text}>"


def check_connected(device: Device) -> None:
    if apart := tables.cut_off(device.edges, device.num_qubits):
        names = ", ".join(str(device.qubits[q]) for q in apart[:8]) + ", ..." * (len(apart) > 8)
        raise ValueError(
            f"the device is disconnected: no live couplers lead from qubit {device.qubits[0]} "
            f"to {names}"
        )
