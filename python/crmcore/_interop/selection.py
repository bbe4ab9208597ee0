"""Which bits of a result are the outcome, and which shots count: `register=` and `postselect=`."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from .._support import checks, keys
from .._support.data_warning import warn
from .._support.limits import MAX_QUBITS
from .._support.types import Array, Endian
from .plain_results import Expected
from .readout import UNMEASURED, Readout

# The register of our own measurement, in circuits whose preparation has classical bits, and else.
OWN_REGISTER, PLAIN_REGISTER = "crm", "c"

# Names of registers, or positions of bits.
Bits: TypeAlias = tuple[str, ...] | tuple[int, ...]
BitsLike: TypeAlias = str | int | Sequence[str] | Sequence[int]


def _as_bits(value: Any, name: str) -> Bits:
    if isinstance(value, (str, numbers.Integral)):
        value = [value]
    if not hasattr(value, "__len__") or isinstance(value, (Mapping, set)) or not len(value):
        raise TypeError(f"{name} must be the name of a register, or a list of names or positions")
    if all(isinstance(item, str) for item in value):
        return tuple(value)
    return tuple(checks.integer(item, f"a position in {name}", 0, MAX_QUBITS) for item in value)


def _listed(readout: Readout) -> str:
    names = [f"{name!s:.40}[{len(columns)}]" for name, columns in readout.registers.items()]
    return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")


def _check_order(readout: Readout) -> None:
    advice = "name those of the outcome with register= (or --register), qubit 0's first"
    if readout.order == "unknown":
        raise ValueError(
            f"the registers {_listed(readout)} do not show the order of the qubits; {advice}"
        )
    if readout.order == "presumed":
        warn(
            f"a sampler's result does not say which bits the registers {_listed(readout)} hold, "
            f"so they are taken in the order of their declaration; to be sure, {advice}"
        )


def _columns(readout: Readout, wanted: Bits) -> list[int]:
    columns: list[int] = []
    if not isinstance(wanted[0], str):
        _check_order(readout)
    places = {number: column for column, number in enumerate(readout.qubits)}
    for item in wanted:
        if isinstance(item, str):
            if item not in readout.registers:
                have = _listed(readout) or "none; give positions instead"
                raise ValueError(f"there is no register {item!r:.40}; the result has {have}")
            if UNMEASURED in readout.registers[item]:
                raise ValueError(f"not every bit of the register {item!r:.40} was measured")
            columns += readout.registers[item]
        elif places and item not in places:
            raise ValueError(f"qubit {item} was not measured")
        elif not places and item >= readout.width:
            raise ValueError(f"there is no bit {item}: the result has {readout.width} bits")
        else:
            columns.append(places.get(item, item))
    return columns


class Selection(NamedTuple):
    register: Bits | None = None
    conditions: tuple[tuple[Bits, Any], ...] = ()

    @staticmethod
    def of(register: BitsLike | None, postselect: Mapping[Any, Any] | None) -> Selection:
        if not isinstance(postselect, Mapping | None):
            raise TypeError('postselect must map registers to values, as in {"flag": "00"}')
        return Selection(
            None if register is None else _as_bits(register, "register"),
            tuple((_as_bits(k, "postselect"), v) for k, v in (postselect or {}).items()),
        )

    def expected(self, n: int, endian: Endian | None) -> Expected:
        """Numbers and packed bytes hide their width. Positions of the outcome's bits give it."""
        order = None if endian is None else checks.endian(endian)
        if self.register is None or isinstance(self.register[0], str):
            return Expected(n, any(self), order, is_width_known=not any(self))
        wanted = [*self.register, *(item for bits, _ in self.conditions for item in bits)]
        return Expected(1 + max(item for item in wanted if isinstance(item, int)), True, order)

    @property
    def condition(self) -> str:
        return ", ".join(f"{','.join(map(str, bits))}={value}" for bits, value in self.conditions)

    def _with_names(self, readout: Readout, n: int) -> Readout:
        """Bits without names are taken as our circuits lay them out: the outcome comes last."""
        start = readout.width - n
        if readout.registers or readout.qubits or start < 0 or not any(self):
            return readout
        is_last = self.register is None or isinstance(self.register[0], str)
        if is_last and start and readout.last_group not in (0, n):
            raise ValueError(
                f"the last register has {readout.last_group} bits, not {n}; give the positions "
                "of the outcome's bits with register= (or --register)"
            )
        outcome = range(start, readout.width) if is_last else _columns(readout, self.register or ())
        registers: dict[str, Sequence[int]] = dict.fromkeys((OWN_REGISTER, PLAIN_REGISTER), outcome)
        names = {item for bits, _ in self.conditions for item in bits if isinstance(item, str)}
        if len(names) > 1:
            raise ValueError("the result does not name its registers; post-select by positions")
        if start:
            others = sorted(set(range(readout.width)) - set(outcome))
            registers |= dict.fromkeys(names - {OWN_REGISTER, *(self.register or ())}, others)
        return readout._replace(registers=registers)

    def _outcome(self, readout: Readout, n: int) -> list[int]:
        registers = readout.registers
        if self.register is not None:
            return _columns(readout, self.register)
        if readout.width == n:
            _check_order(readout)
            return list(range(n))
        fitting = [name for name, columns in registers.items() if len(columns) == n]
        if OWN_REGISTER in registers:
            return _columns(readout, (OWN_REGISTER,))
        heralds = {item for bits, _ in self.conditions for item in bits} - {PLAIN_REGISTER}
        if [name for name in fitting if name not in heralds] == [PLAIN_REGISTER]:
            return _columns(readout, (PLAIN_REGISTER,))
        if self.conditions and len(fitting) == 1:
            return _columns(readout, (fitting[0],))
        if readout.qubits and self.conditions:
            return [column for column, q in enumerate(readout.qubits) if q not in heralds]
        if readout.width < n and readout.order == "unknown":
            _check_order(readout)
        advice = f" ({_listed(readout)})" if len(registers) > 1 else ""
        advice += f", but the setting has {n} qubits"
        if "meas" in registers or readout.width == 2 * n:
            advice += "; measure_all() adds a second register"
        if readout.width > n:
            advice += f"; {keys.WIDER}"
        raise ValueError(f"the result has {readout.width} bits{advice}")

    def _survivors(self, readout: Readout, outcome: list[int]) -> Array:
        kept: Any = True
        for wanted, value in self.conditions:
            name, columns = ",".join(map(str, wanted)), _columns(readout, wanted)
            is_copy = wanted == ("meas",) and len(columns) >= len(outcome)  # from measure_all()
            if is_copy or set(columns) & set(outcome):
                raise ValueError(
                    f"{name:.60} holds measured outcomes, and post-selecting on them would bias "
                    "the estimate; only the preparation's own bits may herald a shot"
                )
            order = readout.spelling if isinstance(wanted[0], str) else "big"
            try:
                row = keys.pack_keys([value], len(columns), order)
            except (ValueError, TypeError):
                raise ValueError(
                    f"post-selecting on {name:.60} takes {len(columns)} bits, not {value!r:.60}"
                ) from None
            kept = kept & (readout.columns(columns) == row).all(axis=1)
        return kept  # type: ignore[no-any-return]

    def _names_bits_of(self, readout: Readout) -> bool:
        known = {*readout.registers, *(readout.qubits or range(readout.width))}
        return self.register is not None and known.issuperset(self.register)

    def apply(self, readout: Readout, n: int, is_control: bool = False) -> Readout:
        """The outcomes of the shots that count. A control has no herald, so all of its do."""
        if is_control and readout.width == n and any(self) and not self._names_bits_of(readout):
            return readout  # It ran without the preparation's bits.
        readout = self._with_names(readout, n)
        outcome = self._outcome(readout, n)
        if len(outcome) != n or len(set(outcome)) != n:
            raise ValueError(
                f"the outcome has {len(set(outcome))} different bits in {len(outcome)} places, "
                f"but the setting has {n} qubits"
            )
        packed, counts = readout.columns(outcome), readout.counts
        if self.conditions and not is_control:
            kept = self._survivors(readout, outcome)
            packed, counts = packed[kept], None if counts is None else counts[kept]
        return readout._replace(packed=packed, counts=counts, width=n)
