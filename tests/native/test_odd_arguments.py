"""Every binding, with one argument at a time damaged: never a crash.

A wrong type or number of axes must be refused, and the same values laid out differently in memory
must give the same result.
"""

import numpy as np
import pytest

import crmcore as crm
from crmcore import _core

SURVIVE, REFUSE, AGREE = "may be refused", "must be refused", "must change nothing"

N = 7
SEED = (1, 2)
INDICES = np.arange(2, dtype=np.uint64)
BASES = _core.sample_bases(N, SEED, INDICES, 1)
CLIFFORD = _core.sample_clifford(N, SEED)
PAULIS = (N, *(part[N:] for part in CLIFFORD[1:]))
WORDS = CLIFFORD[1][:N]
VECTORS = crm.states.haar(N, seed=1).to_vector(endian="big")[None]
CORE = (np.ones(1, complex), VECTORS[0])
PACKED = np.arange(4, dtype=np.uint8)[:, None]
SHOTS = ([PACKED], [np.ones(4, np.int64)], np.array([0, 1, 4]))
NOISE = (0.1, PAULIS, [3, N], np.linspace(0.1, 0.5, N))
THIRD = (np.ones(1, complex), np.full(4, 0.5 + 0j))
HALF = (np.ones(1, complex), VECTORS[0, :8])
SPLIT = (THIRD, (np.ones(1, complex), VECTORS[0, :32]))
STAGES = ([(THIRD, HALF), SPLIT], (np.ones(1, complex), VECTORS[0, :16]))
WEIGHTS = np.tile([1, 0.5, 0, 0.5], (N, 1))
FORM = [(0, 0, 1 + 0j)]
TABLE = np.ones(256)
LOCAL = np.tile(np.eye(2, dtype=complex), (N, 1, 1))
FRAME = _core.Frame(CLIFFORD, N)
LAW = FRAME.law(BASES[0])
STABILIZERS = (N, *(part[N + 3 :] for part in CLIFFORD[1:]))
LINE = (np.column_stack([np.arange(N - 1), np.arange(1, N)]), np.linspace(0, 0.1, N - 1))
OUTCOME_MAP, GATES = _core.compile_bases(BASES, STABILIZERS, LINE, 1)[0]

CALLS = {
    "pack": (PACKED, 2, True),
    "merge_outcomes": (PACKED, np.ones(4, np.int64)),
    "gf2_product": (WORDS, WORDS, N),
    "gf2_transpose": (WORDS, N),
    "gf2_null_space": (WORDS, N),
    "gf2_inverse": (np.array([[1], [3]], np.uint64),),
    "sample_bases": (N, SEED, INDICES, 2),
    "sample_pauli_bases": (N, SEED, INDICES, 2),
    "sample_local_haar": (N, SEED, INDICES, 2),
    "sample_haar": (2, SEED, INDICES, 2),
    "sample_uniforms": (SEED, INDICES, 0, 2, 3),
    "sample_direct_words": (SEED, INDICES, 0, 3, 2),
    "sample_clifford": (N, SEED),
    "push": (CLIFFORD, PAULIS),
    "pull": (CLIFFORD, PAULIS),
    "synthesize": (CLIFFORD,),
    "invert": (CLIFFORD,),
    "permutation": (np.array([2, 0, 1]),),
    "canonicalize": (PAULIS,),
    "anticommutations": (PAULIS, PAULIS),
    "basis_preparation": (BASES[0], N),
    "basis_flips": (BASES[0], PAULIS),
    "basis_measured": (BASES[0], WORDS, N),
    "two_qubit_gates": (BASES, N),
    "compile_bases": (BASES, STABILIZERS, LINE, 2),
    "circuit_measures": (BASES[0], OUTCOME_MAP, GATES, STABILIZERS),
    "circuit_push": (GATES, PAULIS),
    "circuit_depth": (GATES, N),
    "tensor_product": ([VECTORS[0], LOCAL[0, 0]],),
    "basis_distributions": (BASES, VECTORS, np.ones(1), 2),
    "local_distributions": (LOCAL[None], VECTORS, np.ones(1), 2),
    "apply_pauli_sum": (PAULIS, np.ones(N, complex), VECTORS[0]),
    "pauli_expectations": (PAULIS, VECTORS[0], 2),
    "apply_clifford": (CLIFFORD, VECTORS),
    "apply_local": (LOCAL, VECTORS),
    "walsh": (TABLE[None],),
    "term_means": (PAULIS, BASES, False, SHOTS, 2),
    "parity_means": (WORDS[:2], N, SHOTS, 2),
    "monomial_sums": (VECTORS, [FORM], [(0, 0, 0, 0)], 0, 9, 2),
    "power_sums": (VECTORS, FORM, 1.5, 0, 9, 2),
    "spectrum_of_form": (VECTORS, FORM, 2),
    "spectrum_of_matrix": (np.eye(4, dtype=complex), 2),
    "commutation_transform": (TABLE, 2),
    "basis_moment": (TABLE, 2),
    "shot_moment": (TABLE, TABLE, 2),
    "scan_json_entries": (b'"0101010": 3, "0x7": "2", "0b1": 1}', 0, N, True),
    "scan_csv_lines": (b"0,0101010,3\n1,0x7,2\n", ",", (0, 1, 2), 3, N, True),
    "Frame": (CLIFFORD, 3),
    "Compressor": (CLIFFORD, 3),
    "Frame.law": (BASES[0],),
    "Frame.score": (CORE, BASES, SHOTS, 2),
    "Frame.sample": (CORE, NOISE, BASES, INDICES, 5, SEED, 2),
    "Frame.split_sample": (STAGES, NOISE, BASES, INDICES, 5, SEED, 2),
    "Law.split_look_up": (SPLIT, PACKED, 2),
    "Law.split_collision": (SPLIT, 2),
    "Law.listing_size": (WEIGHTS,),
    "Law.listed_collision": (WEIGHTS, 2),
    "Law.table": (CORE, 2),
    "Law.look_up": (TABLE[: 2**N], PACKED),
    "Compressor.apply": (np.array([[8, 0, 1], [6, 1, 1]], np.uint64), np.array([0, 0.3])),
    "Compressor.admit": (PAULIS,),
}


def resolve(name):
    owner, _, attribute = name.rpartition(".")
    objects = {"": _core, "Frame": FRAME, "Law": LAW, "Compressor": _core.Compressor(N)}
    return getattr(objects[owner], attribute)


def damaged(value, rng):
    """Many wrong values that could stand in the place of this one, each with what must follow."""
    yield from ((None, SURVIVE), (1.5, REFUSE if type(value) is int else SURVIVE))
    yield "text", SURVIVE if isinstance(value, (str, bytes)) or value is None else REFUSE
    if isinstance(value, np.ndarray):
        for _ in range(8):
            yield np.frombuffer(rng.bytes(value.nbytes), value.dtype).reshape(value.shape), SURVIVE
        cut = (value[:0], value[:-1], value[..., :-1], value[..., :0], value[::-1], value.T)
        yield from ((wrong, SURVIVE) for wrong in (*cut, np.concatenate([value, value]), 0 * value))
        yield from ((value[None], REFUSE), (value.flat[0], REFUSE), (value.astype(object), REFUSE))
        yield value.ravel(), REFUSE if value.ndim > 1 else AGREE
        yield value.astype(value.dtype.newbyteorder()), AGREE
        yield np.repeat(value, 2, axis=-1)[..., ::2], AGREE
        unaligned = np.frombuffer(b"\0" + value.tobytes(), value.dtype, offset=1)
        yield unaligned.reshape(value.shape), AGREE
    elif isinstance(value, (tuple, list)):
        yield from ((wrong, SURVIVE) for wrong in (value[:0], value[:-1], value + value))
        for i, part in enumerate(value):
            for wrong, duty in damaged(part, rng):
                yield [*value[:i], wrong, *value[i + 1 :]], duty
    elif isinstance(value, bytes):
        yield from ((value[:cut], SURVIVE) for cut in range(len(value)))
        yield from ((bytes(rng.permutation(list(value)).tolist()), SURVIVE) for _ in range(50))
    elif isinstance(value, int):
        yield from (
            (wrong, SURVIVE) for wrong in (0, 1, -1, value + 1, 64, 2**50, 2**63, 2**64 - 1)
        )
        yield 2**70, REFUSE if type(value) is int else SURVIVE
    elif isinstance(value, float):
        yield from ((wrong, SURVIVE) for wrong in (np.nan, np.inf, -1.0, 2.0))


def contents(result):
    """A result in a form that compares exactly. Of a native object only the type shows."""
    if isinstance(result, (tuple, list)):
        return [contents(part) for part in result]
    if isinstance(result, np.ndarray):
        return result.shape, result.tobytes()
    return type(result) if type(result).__module__ == _core.__name__ else result


def test_every_binding_is_listed():
    public = {name for name in dir(_core) if callable(getattr(_core, name)) and name[0] != "_"}
    assert public - {"Law"} == {name for name in CALLS if "." not in name}


@pytest.mark.parametrize("name", CALLS)
def test_damaged_arguments(name):
    expected = contents(resolve(name)(*CALLS[name]))
    for arguments, duty in damaged(CALLS[name], np.random.default_rng(1)):
        if not isinstance(arguments, list):
            continue
        try:
            result = resolve(name)(*arguments)
        except (ValueError, TypeError, MemoryError):
            assert duty != AGREE, arguments
        else:
            assert duty != REFUSE, arguments
            assert duty != AGREE or contents(result) == expected, arguments
