"""Plots. They need Matplotlib, which the [plot] extra brings.

Each function draws on the given axes, or on a new figure, and returns the axes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import bounds
from ._estimation.calibrated_result import CalibratedEstimate, calibrated_steps
from ._estimation.fidelity_result import FidelityEstimate, from_first, has_crm, unchecked_interval
from ._planning.plan import Plan, plan
from ._support import checks
from ._support.runtime import optional
from ._support.types import Array, Assumption
from .states._state import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "cost_against_infidelity", "cost_against_qubits", "cost_against_shots"]

# For each curve, the colours of the estimates and of the band, and the style of the line.
_STYLES = ("C1", "#ffeedd", "."), ("C0", "#c6dcee", ".-")


def _axes(ax: Axes | None) -> Axes:
    axes: Axes = ax or optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    axes.grid(alpha=0.25)
    return axes


def _infidelity_axis(axes: Axes, focus: float) -> None:
    """Linear up to a round number above `focus` and logarithmic beyond, so that all bands show."""
    ticker = optional("matplotlib.ticker", "plot")
    ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, min(focus, 1))
    top = float(ticks[-1])
    decades = 10.0 ** np.arange(np.ceil(np.log10(2 * top)), 0.5)
    axes.set_yscale("symlog", linthresh=top, linscale=max(2, 1.5 * len(decades)))
    axes.set_yticks([*ticks, *decades])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(ylabel="infidelity", ylim=(-top / 10, 1.02))


def _steps(
    result: FidelityEstimate,
    counts: Array,
    thrifty: bool,
    delta: float,
    assume: Assumption,
    drift: float,
) -> tuple[list[float], list[tuple[float, float] | None]]:
    """The estimates and intervals from the first circuits."""
    steps = [from_first(result, count, thrifty=thrifty) for count in counts]
    found = [unchecked_interval(step, delta, assume, drift, "sequential") for step in steps]
    return [step.infidelity for step in steps], found


def convergence(
    result: FidelityEstimate,
    delta: float = 0.01,
    *,
    assume: Assumption = "any",
    drift: float = 1,
    max_infidelity: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The estimate and its interval against the number of circuits, CRM beside thrifty.

    Each band is the sequential interval, so it holds the truth along its whole length with
    probability at least 1 − delta. The bar at the end is the interval by the run's own method,
    which alone decides the certificate. The picture is drawn even if the data fail a check.
    With controls, the two curves are the calibrated estimate and the raw one.

    Args:
        result: From `estimate_fidelity`.
        delta, assume, drift: As in `FidelityEstimate.infidelity_interval`.
        max_infidelity: A threshold to draw.
        ax: The axes to draw on; by default those of a new figure.

    Returns: The axes.

    >>> target = crm.states.ghz(10)
    >>> lab = target.with_noise(crm.noise.Depolarizing(0.05))
    >>> records = crm.simulate(lab, crm.sample_settings(10, 200, seed=1), 200, seed=2)
    >>> crm.plot.convergence(crm.estimate_fidelity(records, target)).get_xlabel()
    'circuits'
    """
    checks.instance(result, FidelityEstimate, "result")
    limit = 0 if max_infidelity is None else checks.probability(max_infidelity, "max_infidelity")
    counts = np.unique(np.geomspace(1, result.circuits, 30).round().astype(int))
    if isinstance(result, CalibratedEstimate):
        names, final = ["raw", "calibrated"], None
        raw = _steps(result.raw, counts, False, delta, assume, drift)
        steps = [raw, calibrated_steps(result, counts.tolist(), delta, drift)]
    else:
        names = ["thrifty", "CRM"] if has_crm(result) else ["thrifty"]
        steps = [_steps(result, counts, name == "thrifty", delta, assume, drift) for name in names]
        final = unchecked_interval(result, delta, assume, drift, None)
    curves = [
        (estimates, np.array([interval or (np.nan, np.nan) for interval in found]).T)
        for estimates, found in steps
    ]
    axes = _axes(ax)
    for name, (colour, shade, style), (estimates, band) in zip(
        names, _STYLES, curves, strict=False
    ):
        axes.fill_between(counts, *band, color=shade, linewidth=0, zorder=0)
        axes.plot(counts, estimates, style, color=colour, label=name)
    if final is not None:
        axes.plot([result.circuits] * 2, final, "k_-", linewidth=2, label="the run's interval")
    if max_infidelity is not None:
        axes.axhline(limit, color="C3", linestyle="--", label=f"threshold {limit:g}")
    focus = np.nanmax([curves[-1][1][1, -1], result.raw.infidelity, limit, 1e-9])
    _infidelity_axis(axes, 1.5 * float(focus))
    axes.set(xscale="log", xlabel="circuits")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("{x:.0f}" if 1 < result.circuits < 10 else "")
    axes.set_title(f'{100 * (1 - delta):g} % bands that hold at all times, assume="{assume}"')
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, frameon=False)
    return axes


def _costs(xs: Sequence[float], plans: Sequence[Plan], label: str, ax: Axes | None) -> Axes:
    axes = _axes(ax)
    for name, field, style in (
        ("crmcore", "circuits", "o-"),
        ("paper, CRM", "paper_circuits", "s--"),
        ("paper, thrifty", "thrifty_circuits", "^--"),
        ("paper, standard", "standard_circuits", ":"),
    ):
        axes.plot(xs, [float(getattr(p, field)) for p in plans], style, markersize=4, label=name)
    axes.set(xlabel=label, ylabel="circuits", yscale="log")
    axes.legend()
    return axes


def cost_against_infidelity(
    target: State,
    infidelities: Iterable[float] | None = None,
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The planned circuits against the infidelity.

    Args:
        target: The pure state that you mean to prepare.
        infidelities: The points of the horizontal axis, each in (0, 1].
        ax: The Matplotlib axes to draw on; by default new ones.
        **options: Passed on to `plan`.
    Returns: The axes.

    >>> crm.plot.cost_against_infidelity(crm.states.magic(20, 4), assume="pauli").get_xscale()
    'log'
    """
    xs = np.geomspace(1e-4, 0.1, 13).tolist() if infidelities is None else list(infidelities)
    axes = _costs(xs, [plan(target, x, **options) for x in xs], "infidelity", ax)
    axes.set_xscale("log")
    return axes


def cost_against_qubits(
    family: Callable[[int], State],
    sizes: Iterable[int],
    infidelity: float,
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The planned circuits against the number of qubits.

    Args:
        family: A function from a number of qubits to a target.
        sizes: The numbers of qubits.
        infidelity: The infidelity to plan for, in (0, 1].
        ax: The Matplotlib axes to draw on; by default new ones.
        **options: Passed on to `plan`.
    Returns: The axes.

    >>> crm.plot.cost_against_qubits(crm.states.magic_cluster, range(2, 30, 4), 0.01).get_xlabel()
    'qubits'
    """
    xs = list(sizes)
    return _costs(xs, [plan(family(n), infidelity, **options) for n in xs], "qubits", ax)


def cost_against_shots(
    target: State,
    infidelity: float,
    shots: Iterable[int] | None = None,
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The planned circuits against the shots per circuit.

    Args:
        target: The pure state that you mean to prepare.
        infidelity: The infidelity to plan for, in (0, 1].
        shots: The points of the horizontal axis, in shots per circuit.
        ax: The Matplotlib axes to draw on; by default new ones.
        **options: Passed on to `plan`.
    Returns: The axes.

    >>> crm.plot.cost_against_shots(crm.states.ghz(20), 0.01).get_xlabel()
    'shots per circuit'
    """
    default = plan(target, infidelity, **options)
    grid = np.unique(np.geomspace(1, 100.0 * default.shots, 25).round())
    xs = [int(x) for x in grid] if shots is None else list(shots)
    plans = [plan(target, infidelity, shots=x, **options) for x in xs]
    axes = _axes(ax)
    axes.plot(xs, [float(p.circuits) for p in plans], "o-", markersize=4, label="crmcore")
    paper = [float(bounds.mean_cost(p.variance, p.rtol * p.infidelity, p.delta)) for p in plans]
    axes.plot(xs, paper, "s--", markersize=4, label="median of means, same variance")
    axes.plot(default.shots, default.circuits, "k*", markersize=12, label="default plan")
    axes.set(xscale="log", yscale="log", xlabel="shots per circuit", ylabel="circuits")
    axes.legend()
    return axes
