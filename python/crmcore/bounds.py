"""The theorems of the paper as functions (Yang, Chen, Li and Zhu, arXiv:2511.22509).

Throughout: n qubits, d = 2**n, a traceless observable O, Δ = rho − prior, infidelity ε, R shots
per circuit. `observable_norm2` is ‖O‖₂², `deviation_norm2` is ‖Δ‖₂², and `m2` is the target's
stabilizer 2-Rényi entropy. Costs are the paper's, for a median of means; `crmcore.plan` needs far
fewer circuits.
"""

from __future__ import annotations

import math
from typing import Literal

from ._algebra import formulas
from ._algebra.formulas import Variance
from ._intervals.cost import circuit_cost
from ._support import checks
from ._support.bits import inverse_dimension, scaled

__all__ = [
    "clifford_cost",
    "clifford_fidelity_variance",
    "clifford_variance",
    "cross_norm2",
    "depolarizing_cost",
    "depolarizing_variance",
    "design_cost",
    "design_variance",
    "deviation_norm2_range",
    "haar_cost",
    "haar_variance_range",
    "mean_cost",
    "pauli_noise_averages",
    "pauli_noise_cost",
    "pauli_observable_variance",
    "trace_norm2_from_deviation",
    "trace_norm2_range",
    "two_design_average",
]


def _size(value: float, name: str) -> float:
    return checks.real(value, name, 0)


def _unit(n: int) -> float:
    return inverse_dimension(checks.qubit_count(n))


def _per_shot(shots: float) -> float:
    return 0.0 if shots == math.inf else 1 / checks.real(shots, "shots", 1)


def mean_cost(variance: float, error: float, delta: float = 0.01) -> int:
    """Lemma 1: ⌈68 V ln(2/δ)/error²⌉ circuits.

    Args:
        variance: V, the variance of one circuit's estimate.
        error, delta: The absolute error allowed, and the probability of a larger one.
    Returns: The number of circuits.

    >>> crm.bounds.mean_cost(1.0, 0.1)
    36029
    """
    return circuit_cost(variance, error, delta, method="median_of_means")


def design_variance(crm_variance: float, shots: float, observable_norm2: float = 1.0) -> float:
    """Lemma 3: V_R <= V*(O,Δ) + 2 ‖O‖₂²/R for a 3-design.

    Args:
        crm_variance: V*(O,Δ), the variance between circuits.
        shots: R, the shots per circuit; may be infinite.
        observable_norm2: ‖O‖₂² = tr O², at most 1 for a fidelity.
    Returns: The bound on V_R, the variance of one circuit's estimate.

    >>> crm.bounds.design_variance(0.25, 8)
    0.5
    """
    noise = 2 * _size(observable_norm2, "observable_norm2") * _per_shot(shots)
    return _size(crm_variance, "crm_variance") + noise


def design_cost(
    crm_variance: float, infidelity: float, shots: float, *, rtol: float = 0.25, delta: float = 0.01
) -> int:
    """Lemma 3: the circuits that estimate the infidelity within rtol · ε.

    Args:
        crm_variance: V*(O,Δ), the variance between circuits.
        infidelity: ε, in [0, 1].
        shots: R, the shots per circuit; may be infinite.
        rtol, delta: The error allowed as a fraction of ε, and the probability of a larger one.
    Returns: The number of circuits.

    >>> crm.bounds.design_cost(4e-6, 1e-3, 1e7)
    24212
    """
    error = checks.positive(rtol, "rtol") * checks.probability(infidelity, "infidelity")
    return mean_cost(design_variance(crm_variance, shots), error, delta)


def haar_variance_range(
    n: int, deviation_norm2: float, observable_norm2: float = 1.0
) -> tuple[float, float]:
    """Theorem 1: V*(O,Δ) of a 4-design lies between ‖Δ‖₂²‖O‖₂²/(d + 2) and 4‖Δ‖₂²‖O‖₂²/d.

    Args:
        n: The number of qubits.
        deviation_norm2: ‖Δ‖₂² = tr Δ².
        observable_norm2: ‖O‖₂² = tr O², at most 1 for a fidelity.
    Returns: The lower and the upper bound.

    >>> crm.bounds.haar_variance_range(1, 1.0)
    (0.25, 2.0)
    """
    u = _unit(n)
    product = _size(deviation_norm2, "deviation_norm2")
    product *= _size(observable_norm2, "observable_norm2")
    return product * u / (1 + 2 * u), 4 * product * u


def _deviation(infidelity: float, deviation_norm2: float | None) -> float:
    worst = 2 * checks.probability(infidelity, "infidelity")
    return worst if deviation_norm2 is None else _size(deviation_norm2, "deviation_norm2")


def haar_cost(
    n: int,
    infidelity: float,
    shots: float,
    *,
    deviation_norm2: float | None = None,
    rtol: float = 0.25,
    delta: float = 0.01,
) -> int:
    """Theorem 2: the cost with a 4-design. By default ‖Δ‖₂² is its largest value, 2ε.

    Args:
        n: The number of qubits.
        infidelity: ε, in [0, 1].
        shots: R, the shots per circuit; may be infinite.
        deviation_norm2: ‖Δ‖₂² = tr Δ².
        rtol, delta: The error allowed as a fraction of ε, and the probability of a larger one.
    Returns: The number of circuits.

    >>> crm.bounds.haar_cost(10, 1e-3, 1e7)
    46189
    """
    bound = haar_variance_range(n, _deviation(infidelity, deviation_norm2))[1]
    return design_cost(bound, infidelity, shots, rtol=rtol, delta=delta)


def clifford_variance(trace_norm2: float, observable_norm2: float = 1.0) -> float:
    """Theorem 3: V*(O,Δ) <= 2 ‖Δ‖₁² ‖O‖₂² for Cliffords, where ‖Δ‖₁² <= 4ε.

    Args:
        trace_norm2: ‖Δ‖₁², the squared trace norm.
        observable_norm2: ‖O‖₂² = tr O², at most 1 for a fidelity.
    Returns: The upper bound.

    >>> crm.bounds.clifford_variance(0.04)
    0.08
    """
    return 2 * _size(trace_norm2, "trace_norm2") * _size(observable_norm2, "observable_norm2")


def clifford_fidelity_variance(
    infidelity: float, m2: float = 0.0, *, deviation_norm2: float | None = None
) -> float:
    """Theorem 3 for the fidelity: V*(O,Δ) <= 2**(2 − M₂/2) min(√2 ε, ‖Δ‖₂²).

    Args:
        infidelity: ε, in [0, 1].
        m2: M₂, the target's stabilizer entropy in bits.
        deviation_norm2: ‖Δ‖₂² = tr Δ²; by default 2ε.
    Returns: The upper bound.

    >>> round(crm.bounds.clifford_fidelity_variance(0.01, m2=5), 6)
    0.01
    """
    least = min(_deviation(infidelity, deviation_norm2), math.sqrt(2) * infidelity)
    return math.pow(2, 2 - _size(m2, "m2") / 2) * least


def clifford_cost(
    infidelity: float,
    shots: float,
    m2: float = 0.0,
    *,
    deviation_norm2: float | None = None,
    rtol: float = 0.25,
    delta: float = 0.01,
) -> int:
    """Theorem 4: the cost with Cliffords under any noise. By default ‖Δ‖₂² is 2ε.

    Args:
        infidelity: ε, in [0, 1].
        shots: R, the shots per circuit; may be infinite.
        m2: M₂, the target's stabilizer entropy in bits.
        deviation_norm2: ‖Δ‖₂² = tr Δ².
        rtol, delta: The error allowed as a fraction of ε, and the probability of a larger one.
    Returns: The number of circuits.

    >>> crm.bounds.clifford_cost(0.01, 1e5)
    4612809
    """
    bound = math.pow(2, 2 - _size(m2, "m2") / 2) * _deviation(infidelity, deviation_norm2)
    return design_cost(bound, infidelity, shots, rtol=rtol, delta=delta)


def pauli_noise_cost(
    infidelity: float, shots: float, *, rtol: float = 0.25, delta: float = 0.01
) -> int:
    """Theorem 5: the cost with Cliffords under a Pauli channel, where V*(O,Δ) <= 4ε².

    Args:
        infidelity: ε, in [0, 1].
        shots: R, the shots per circuit; may be infinite.
        rtol, delta: The error allowed as a fraction of ε, and the probability of a larger one.
    Returns: The number of circuits.

    >>> crm.bounds.pauli_noise_cost(1e-3, 1e7)
    24212
    """
    bound = 4 * checks.probability(infidelity, "infidelity") ** 2
    return design_cost(bound, infidelity, shots, rtol=rtol, delta=delta)


def depolarizing_cost(
    infidelity: float, shots: float, m2: float = 0.0, *, rtol: float = 0.25, delta: float = 0.01
) -> int:
    """Theorem 5 under depolarizing noise, where V*(O,Δ) <= 2**(1 − M₂) ε².

    Args:
        infidelity: ε, in [0, 1].
        shots: R, the shots per circuit; may be infinite.
        m2: M₂, the target's stabilizer entropy in bits.
        rtol, delta: The error allowed as a fraction of ε, and the probability of a larger one.
    Returns: The number of circuits.

    >>> crm.bounds.depolarizing_cost(1e-3, 1e7, m2=2)
    4036
    """
    bound = math.pow(2, 1 - _size(m2, "m2")) * checks.probability(infidelity, "infidelity") ** 2
    return design_cost(bound, infidelity, shots, rtol=rtol, delta=delta)


def two_design_average(
    n: int, purity: float, deviation_norm2: float, observable_norm2: float = 1.0
) -> Variance:
    """The variances of a 2-design, averaged over all unitary rotations of the observable.

    Args:
        n: The number of qubits.
        purity: tr ρ² of the measured state.
        deviation_norm2: ‖Δ‖₂² = tr Δ².
        observable_norm2: ‖O‖₂² = tr O², at most 1 for a fidelity.
    Returns: The three variances.

    >>> crm.bounds.two_design_average(1, purity=1.0, deviation_norm2=0.3)
    Variance(single_shot=1.33333, thrifty=0.333333, crm=0.2)
    """
    u, purity = _unit(n), checks.real(purity, "purity", 0, 1 + 1e-9)
    norm = _size(observable_norm2, "observable_norm2")
    scale = norm * u / (1 - u * u)
    crm = scale * _size(deviation_norm2, "deviation_norm2")
    return Variance(norm + scale * (1 - u * purity), scale * (purity - u), crm)


def depolarizing_variance(n: int, p: float, m2: float) -> Variance:
    """The exact Clifford variances of the fidelity under depolarizing noise of strength p.

    Args:
        n: The number of qubits.
        p: The probability that the state is replaced by the maximally mixed one.
        m2: M₂, the target's stabilizer entropy in bits.
    Returns: The three variances.

    >>> crm.bounds.depolarizing_variance(100, 0.1, m2=1)
    Variance(single_shot=1.99, thrifty=0.81, crm=0.01)
    """
    single = formulas.projector_single_shot(n, (1 - _unit(n)) * checks.probability(p, "p"))
    ideal = formulas.clifford_star_of_target(n, _size(m2, "m2"))
    return Variance(single, (1 - p) ** 2 * ideal, p**2 * ideal)


def pauli_observable_variance(
    size: int,
    mean: float,
    prior_mean: float = 0.0,
    *,
    ensemble: Literal["clifford", "pauli"] = "clifford",
) -> Variance:
    """The exact variances of one Pauli operator.

    Args:
        size: The number of qubits for Cliffords, and the operator's weight for Pauli settings.
        mean, prior_mean: Its expectation values in the state and in the prior, in [−1, 1].
        ensemble: "clifford" or "pauli".
    Returns: The three variances.

    >>> crm.bounds.pauli_observable_variance(2, 0.5, 1.0, ensemble="pauli")
    Variance(single_shot=8.75, thrifty=2, crm=2)
    """
    size = checks.qubit_count(size)
    mean, prior_mean = (checks.real(x, "a mean", -1 - 1e-9, 1 + 1e-9) for x in (mean, prior_mean))
    excesses = {"clifford": scaled(1, size), "pauli": 3.0**size - 1 if size < 646 else math.inf}
    excess = excesses[checks.choice(ensemble, "ensemble", list(excesses))]
    thrifty, crm = (excess * x**2 if x else 0.0 for x in (mean, mean - prior_mean))
    return Variance(excess + 1 - mean**2, thrifty, crm)


def deviation_norm2_range(n: int, infidelity: float) -> tuple[float, float]:
    """d ε²/(d − 1) <= ‖Δ‖₂² <= 2ε, for a pure prior.

    Args:
        n: The number of qubits.
        infidelity: ε, in [0, 1].
    Returns: The lower and the upper bound.

    >>> crm.bounds.deviation_norm2_range(1, 0.5)
    (0.5, 1.0)
    """
    return checks.probability(infidelity, "infidelity") ** 2 / (1 - _unit(n)), 2 * infidelity


def trace_norm2_range(infidelity: float) -> tuple[float, float]:
    """4ε² <= ‖Δ‖₁² <= 4ε, for a pure prior. The upper bound holds for any prior.

    Args:
        infidelity: ε, in [0, 1].
    Returns: The lower and the upper bound.

    >>> crm.bounds.trace_norm2_range(0.5)
    (1.0, 2.0)
    """
    return 4 * checks.probability(infidelity, "infidelity") ** 2, 4 * infidelity


def trace_norm2_from_deviation(n: int, deviation_norm2: float) -> tuple[float, float]:
    """2‖Δ‖₂² <= ‖Δ‖₁² <= 4(1 − 1/d)‖Δ‖₂², for a pure prior. The lower holds for any prior.

    Args:
        n: The number of qubits.
        deviation_norm2: ‖Δ‖₂² = tr Δ².
    Returns: The lower and the upper bound.

    >>> crm.bounds.trace_norm2_from_deviation(2, 1.0)
    (2.0, 3.0)
    """
    return 2 * _size(deviation_norm2, "deviation_norm2"), 4 * (1 - _unit(n)) * deviation_norm2


def cross_norm2(
    infidelity: float,
    m2: float = 0.0,
    *,
    deviation_norm2: float | None = None,
    pauli_noise: bool = False,
) -> float:
    """The least of the paper's bounds on ‖Ξ_{Δ,O}‖₂²/d, for the projector on a pure prior.

    Args:
        infidelity: ε, in [0, 1].
        m2: M₂, the target's stabilizer entropy in bits.
        deviation_norm2: ‖Δ‖₂² = tr Δ²; by default 2ε.
        pauli_noise: Whether the noise is known to be a Pauli channel.
    Returns: The upper bound.

    >>> crm.bounds.cross_norm2(0.5, pauli_noise=True)
    0.5
    """
    by_magic = clifford_fidelity_variance(infidelity, m2, deviation_norm2=deviation_norm2) / 2
    least = min(by_magic, _deviation(infidelity, deviation_norm2))
    return min(least, 2 * infidelity**2) if pauli_noise else least


def pauli_noise_averages(n: int, total: float, squares: float) -> tuple[float, float, float]:
    """Averages over Haar-random targets under a Pauli channel.

    Args:
        n: The number of qubits.
        total, squares: The sum of the channel's error probabilities, and of their squares.
    Returns: The means of ε, ‖Δ‖₂² and ‖Ξ_{Δ,O}‖₂².

    >>> [round(x, 3) for x in crm.bounds.pauli_noise_averages(1, 0.3, 0.09)]
    [0.2, 0.12, 0.144]
    """
    u = _unit(n)
    deviation = (checks.probability(total, "total") ** 2 + _size(squares, "squares")) / (1 + u)
    return total / (1 + u), deviation, 3 * deviation / (1 + 3 * u)
