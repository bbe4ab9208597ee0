"""IBM's sampler results: as `RuntimeEncoder` saves them, and as the service returns them."""

from __future__ import annotations

import base64
import io
import math
import zlib

import numpy as np

from .._support import checks
from .._support.limits import MAX_INFLATED_BYTES, at_most, reserve
from .._support.types import Array
from . import plain_results
from .entries import Entries
from .plain_results import Expected
from .qiskit_results import of_bit_array
from .readout import Readout

_PIECE = 1 << 22


def _inflated(text: str) -> io.BytesIO:
    result, stream, rest = io.BytesIO(), zlib.decompressobj(), base64.b64decode(text)
    while not stream.eof:
        if not (piece := stream.decompress(rest, _PIECE)):
            raise ValueError("it is truncated")
        result.write(piece)
        rest = stream.unconsumed_tail
        at_most(result.tell(), MAX_INFLATED_BYTES, "or more bytes in one compressed array")
        reserve(result.tell(), "a compressed array")
    result.seek(0)
    return result


def _array(text: object) -> Array:
    """From a compressed .npy file in base 64. Only bytes are taken, so nothing is unpickled."""
    try:
        file = _inflated(checks.instance(text, str, "it"))
        np.lib.format.read_magic(file)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(file)
    except (zlib.error, SyntaxError, TypeError, ValueError) as error:
        kind = type(error) if type(error).__module__.startswith("crmcore") else ValueError
        raise kind(f"the compressed array cannot be read: {error!s:.200}") from None
    values = np.frombuffer(file.getbuffer()[file.tell() :], np.uint8)
    if dtype != np.uint8 or math.prod(shape) != len(values):
        raise ValueError(f"{len(values)} bytes are no array of bits: {dtype!s:.40}, {shape!s:.40}")
    return values.reshape(shape, order="F" if is_fortran else "C")


def is_encoded(entries: Entries) -> bool:
    return entries.get("type") in ("DataBin", "BitArray")


def _register(entries: Entries) -> Readout:
    if entries.get("type") != "BitArray":
        raise ValueError("the result holds no measured bits; it must come from a sampler")
    value = entries.inside("value")
    width = plain_results.bit_count(value.get("numbits"))
    return of_bit_array(_array(value.inside("array").get("value")), width)


def read_encoded(entries: Entries, expected: Expected) -> Readout:
    if entries.get("type") == "BitArray":
        return _register(entries)
    fields = entries.inside("value").inside("fields").named()
    parts = {name: _register(Entries.of(field, name)) for name, field in fields.items()}
    return Readout.of_registers(parts, "unknown", "little")


def is_samples(entries: Entries) -> bool:
    return bool(entries.pairs) and all(
        isinstance(value, (Entries, dict)) and Entries.of(value, "").get("samples") is not None
        for _, value in entries.pairs
    )


def read_samples(entries: Entries, expected: Expected) -> Readout:
    parts = {}
    for name, value in entries.named().items():
        register = Entries.of(value, name)
        samples, width = register.get("samples"), register.get("numbits")
        if not isinstance(samples, list) or not all(isinstance(s, str) for s in samples):
            raise ValueError(f"the samples of {name:.40} must be one list of hexadecimal strings")
        if width is None and len(entries.pairs) > 1:
            raise ValueError(f"the register {name:.40} lacks its num_bits")
        parts[name] = plain_results.read_keys(samples, None, expected.stating("little", width))
    return plain_results.as_stated(Readout.of_registers(parts, "unknown", "little"))
