"""Variances of settings that are drawn from a target's Paulis.

Each V*(O, τ) is D Σ |σ_P| tr(τP)² / d − tr(τO)², and a single shot has the mean square D².
"""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._algebra import chains, tables
from .._algebra.chains import Chain, inner
from .._algebra.formulas import Variances
from .._algebra.paulis import Paulis
from .._algebra.qubit_kernels import TRACE
from .._algebra.vectors import block_qubits
from .._ensembles.pauli_law import PauliLaw
from .._support import bits
from .._support.limits import MAX_PAIRED_TERMS, MAX_TRANSFER_BOND, NotApplicable, at_most
from .._support.types import Array
from ..states import _dense_form
from ..states._chain_form import ChainForm
from ..states._forms import Framed
from ..states._state import make_state
from . import chain_engine, closed_engine
from .problem import VarianceProblem

# From τ: Σ |σ_P| tr(τP)² / d, and tr(τO).
Sums = tuple[float, float]


def _variances(law: PauliLaw, of_state: Sums, of_difference: Sums | None) -> Variances:
    thrifty, crm = (law.norm * s - mean**2 for s, mean in (of_state, of_difference or of_state))
    return Variances(law.norm**2 - of_state[1] ** 2, thrifty, crm)


def listed_errors(problem: VarianceProblem, law: PauliLaw) -> Variances:
    """At any size. τ is Σ c_e E σ E, and each pair of errors gives a product over the factors."""
    closed_engine.noisy_target(problem)
    target, threads = law.target, problem.execution.threads
    n, k = target.num_qubits, target.core_qubits

    def sums(operator: closed_engine.SignedErrors) -> Sums:
        errors, chances, trace = operator
        at_most(errors.size, MAX_PAIRED_TERMS, "errors to go through in pairs")
        codes = np.pad(errors.codes(), ((1, 0), (0, 0)))
        weights = np.append(trace - chances.sum(), chances)
        syndromes = closed_engine.numbered((codes[:, k:] == 1) | (codes[:, k:] == 2))
        pairs, start = (syndromes[:, None] == syndromes).astype(float), 0
        for block in target.blocks:
            width = block_qubits(block)
            places = Paulis.from_codes(codes[:, start : (start := start + width)]).table_indices()
            cubes = np.abs(_dense_form.form_spectrum(Framed.of_vector(block), threads)) ** 3
            pairs *= (
                _core.commutation_transform(cubes, threads)[places[:, None] ^ places] / 2**width
            )
        kept = target.unframed.expectations(Paulis.from_codes(codes), threads) ** 2
        u = bits.inverse_dimension(n)  # the share of P = I, which does not count
        return float(weights @ pairs @ weights) - u * trace**2, float(weights @ kept) - u * trace

    state, difference = closed_engine.signed_errors(problem, target.frame)
    return _variances(law, sums(state), difference and sums(difference))


def from_tables(problem: VarianceProblem, law: PauliLaw) -> Variances:
    observable, state, prior, _, execution = problem
    tables.reserve_tables(problem.n, 7)
    o = observable.table(execution.threads) / (1 << problem.n)

    def sums(tau: Array) -> Sums:
        return float(np.abs(o) @ tau**2), float(o @ tau)

    difference = (
        None
        if prior is None
        else sums(_dense_form.difference_spectrum(state, prior, execution.threads))
    )
    return _variances(law, sums(_dense_form.spectrum(state, execution.threads)), difference)


def from_chains(problem: VarianceProblem, law: PauliLaw) -> Variances:
    """√|σ_P| is a chain, up to signs, for a stabilizer state and for a product state."""
    _, state, prior, _, _ = problem
    bond = math.isqrt(math.isqrt(MAX_TRANSFER_BOND))
    root = spectrum = ChainForm.of(make_state(law.target)).spectrum(bond)
    if spectrum.bond == 1:
        root = spectrum._replace(sites=[np.sqrt(np.abs(site)) for site in spectrum.sites])
    elif law.target.blocks:
        raise NotApplicable("the target is neither a stabilizer state nor a product state")

    def sums(tau: Chain) -> Sums:
        weighted = chain_engine.fuse(root, tau, chains.POINTWISE, MAX_TRANSFER_BOND)
        return inner(weighted, weighted, TRACE), inner(spectrum, tau, TRACE)

    form = ChainForm.of(state)
    difference = None if prior is None else sums(form.minus(ChainForm.of(prior), bond))
    return _variances(law, sums(form.traceless(bond)), difference)
