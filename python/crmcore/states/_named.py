"""The states that papers and labs know by name."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable

import numpy as np

from .._algebra import tableaus
from .._algebra.paulis import Paulis
from .._support import bits, checks
from .._support.limits import MAX_CORE_QUBITS, MAX_TFIM_QUBITS, at_most, reserve
from .._support.types import Array
from ._composite import MatrixProduct, Product
from ._forms import Framed, StateForm
from ._state import State, make_state


def zero(n: int) -> State:
    """|0...0>.

    Args:
        n: The number of qubits.
    Returns: A pure state.

    >>> crm.states.zero(3)
    <State zero(3): 3 qubits, pure>
    """
    return make_state(Framed(checks.qubit_count(n), None), name=f"zero({n})")


def ghz(n: int) -> State:
    """(|0...0> + |1...1>)/√2.

    Args:
        n: The number of qubits.
    Returns: A pure state.

    >>> crm.states.ghz(1000).core_qubits
    0
    """
    n = checks.qubit_count(n)
    frame = tableaus.identity(n)  # becomes H on qubit 0, then CX from it to all others
    frame.z[n + 1 :, 0] |= np.uint64(1)
    frame.x[0], frame.z[0] = 0, frame.z[n]
    frame.x[n], frame.z[n] = bits.pack_words(np.ones(n, bool)), 0
    return make_state(Framed(n, frame), name=f"ghz({n})")


def _cz_gates(n: int, edges: Iterable[tuple[int, int]]) -> Paulis:
    gates = tableaus.identity(n)
    neighbours = gates.z.view(np.uint8)
    for edge in edges:
        if len(pair := tuple(edge)) != 2:
            raise ValueError(f"an edge must be a pair of qubits, not {edge}")
        a, b = (checks.integer(q, f"a qubit of edge {pair}", 0, n - 1) for q in pair)
        if a == b or neighbours[a, b // 8] >> b % 8 & 1:
            raise ValueError(f"edge {pair} " + ("is a loop" if a == b else "is listed twice"))
        neighbours[a, b // 8] |= 1 << b % 8
        neighbours[b, a // 8] |= 1 << a % 8
    return gates


def graph(n: int, edges: Iterable[tuple[int, int]]) -> State:
    """|+...+> with CZ on each edge.

    Args:
        n: The number of qubits.
        edges: Pairs of qubits, each pair once.
    Returns: A pure state.

    >>> cluster = crm.states.graph(50, [(q, q + 1) for q in range(49)])
    >>> crm.expectation(cluster, "Z3*X4*Z5")
    1.0
    """
    n = checks.qubit_count(n)
    after_hadamards = _cz_gates(n, edges).take(np.roll(np.arange(2 * n), n))
    return make_state(Framed(n, after_hadamards), name=f"graph({n})")


def w(n: int) -> State:
    """The even superposition of the n states with one qubit in |1>.

    Args:
        n: The number of qubits.
    Returns: A pure state.

    >>> round(crm.expectation(crm.states.w(100), "Z0"), 9)
    0.98
    """
    n = checks.qubit_count(n)
    tensors = []
    for q in range(n):
        # The bond tells whether the excitation has been placed.
        site = np.zeros((2, 2, 2), np.complex128)
        site[0, 0, 0], site[0, 1, 1], site[1, 0, 1] = math.sqrt(1 - 1 / (n - q)), (n - q) ** -0.5, 1
        tensors.append(site[: 2 if q else 1, :, 0 if q < n - 1 else 1 :].copy())
    return make_state(MatrixProduct(tensors), name=f"w({n})")


def _equator(theta: float) -> Array:
    return np.array([1 / math.sqrt(2), cmath.exp(1j * theta) / math.sqrt(2)])


def magic(n: int, k: int, theta: float = math.pi / 4) -> State:
    """|0> on the first n − k qubits and (|0> + e^(iθ)|1>)/√2 on the last k: T states by default.

    Args:
        n: The number of qubits.
        k: How many qubits are not in |0>, from 0 to n.
        theta: θ, in radians.
    Returns: A pure state.

    >>> crm.states.magic(100, 10).core_qubits
    10
    """
    n = checks.qubit_count(n)
    k = checks.integer(k, "k", 0, n)
    factors: list[StateForm] = [Framed(n - k, None)] if k < n else []
    factors += [Framed(k, None, [_equator(checks.real(theta, "theta"))] * k)] if k else []
    angle = "" if theta == math.pi / 4 else f", {theta:g}"
    return make_state(Product(factors), name=f"magic({n}, {k}{angle})")


def magic_cluster(n: int) -> State:
    """n T states with CZ between neighbours on a line.

    Args:
        n: The number of qubits.
    Returns: A pure state.

    >>> round(crm.sre(crm.states.magic_cluster(40)), 4)
    16.6015
    """
    n = checks.qubit_count(n)
    line = _cz_gates(n, ((q, q + 1) for q in range(n - 1)))
    return make_state(Framed(n, line, [_equator(math.pi / 4)] * n), name=f"magic_cluster({n})")


def tfim_ground(n: int, h: float) -> State:
    """The ground state of −Σ Z_q Z_(q+1) − h Σ X_q on a ring. At h = 0 it is the GHZ state.

    Args:
        n: The number of qubits.
        h: The transverse field, in units of the coupling.
    Returns: A pure state.

    >>> round(crm.expectation(crm.states.tfim_ground(8, 1.0), "X0"), 4)
    0.6407
    """
    n = checks.qubit_count(n)
    h = checks.real(h, "h")
    at_most(n, MAX_TFIM_QUBITS, "qubits in an Ising ground state")
    reserve(200 << n, f"an Ising ground state of {n} qubits")
    from scipy.sparse.linalg import LinearOperator, eigsh

    spins = [np.reshape([1.0, -1.0], (2,) + (1,) * q) for q in range(n)]
    energies = -sum(spins[q] * spins[q - 1] for q in range(n))

    # The ground state is even under flipping all spins. Keeping to that half of the space opens
    # the gap, which is exponentially small for |h| < 1.
    def unfold(half: Array) -> Array:
        return np.concatenate([half, half[::-1]]).reshape((2,) * n)

    def apply(half: Array) -> Array:
        full = unfold(half.ravel())
        result = energies * full - abs(h) * sum(np.flip(full, q) for q in range(n))
        return np.asarray(result[0]).ravel()

    size = 1 << (n - 1)
    if size <= 32:
        half = np.linalg.eigh([apply(column) for column in np.eye(size)])[1][:, 0]
    else:
        operator = LinearOperator((size, size), matvec=apply, dtype=np.float64)
        half = eigsh(operator, 1, which="SA", v0=np.ones(size), tol=0)[1][:, 0]
    amplitudes = np.abs(unfold(half)) * (math.prod(spins) if h < 0 else 1)
    vector = (amplitudes / np.linalg.norm(amplitudes)).astype(np.complex128).ravel()
    return make_state(Framed.of_vector(vector), name=f"tfim_ground({n}, {h:g})")


def haar(n: int, *, seed: int | None = None) -> State:
    """A uniformly random pure state.

    Args:
        n: The number of qubits.
        seed: A whole number that fixes the draw; by default a fresh one.
    Returns: A pure state.

    >>> crm.states.haar(5, seed=1)
    <State haar(5, seed=1): 5 qubits, pure>
    """
    n, seed = checks.qubit_count(n), checks.seed(seed)
    at_most(n, MAX_CORE_QUBITS, "qubits in a state vector")
    reserve(16 << n, f"a state vector of {n} qubits")
    parts = np.random.default_rng(seed).standard_normal(2 << n)
    parts /= np.linalg.norm(parts)
    return make_state(Framed.of_vector(parts.view(np.complex128)), name=f"haar({n}, seed={seed})")
