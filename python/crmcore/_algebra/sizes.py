"""How many two-qubit gates some circuits run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple


def _sum(values: Sequence[int | None]) -> int | None:
    return None if None in values else sum(value or 0 for value in values)


class CircuitSizes(NamedTuple):
    """Sums over the circuits. None stands for what is left to somebody else's compiler."""

    gates: int | None
    depth: int | None  # in layers of two-qubit gates
    is_routed: bool  # Every gate is on a coupler of the device.

    @staticmethod
    def total(parts: Sequence[CircuitSizes]) -> CircuitSizes:
        gates, depths, are_routed = zip(*parts, strict=True)
        return CircuitSizes(_sum(gates), _sum(depths), all(are_routed))

    def certificate_fields(self, circuits: int) -> dict[str, Any]:
        gates, depth = (None if total is None else total / circuits for total in self[:2])
        return {"two_qubit_gates": gates, "two_qubit_depth": depth, "is_routed": self.is_routed}
