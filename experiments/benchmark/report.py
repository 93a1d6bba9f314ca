"""The benchmark's tables and figure. A run that has not converged yields only a bound."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from experiments.benchmark.scoring import Score
from experiments.measuring import figure, markdown

DEFAULT, ADAPTIVE = "langevin", "adaptive"
LITERATURE = ("pgdual", "gibbs-pgdual", "pgdec", "random-walk")
NUTS = ("nuts-joint", "nuts-marginal", "nuts-scores")
SAMPLERS = (DEFAULT, ADAPTIVE, *LITERATURE, *NUTS)


class Outcome(NamedTuple):
    """All runs on one case."""

    case: str
    floor: float  # seconds
    scores: dict[str, Score]


def tables(outcomes: Sequence[Outcome], samplers: Sequence[str]) -> str:
    parts = []
    if DEFAULT in samplers or ADAPTIVE in samplers:
        header = ["Case", "Floor (µs)", "Published", "Adaptive"]
        parts.append(
            markdown("Cost of an effective draw, in floors", header, map(_costs, outcomes))
        )
    compared = [name for name in samplers if name != ADAPTIVE]
    rates = [[one.case, *(_rate(one.scores.get(name)) for name in compared)] for one in outcomes]
    parts.append(markdown("ESS per CPU second", ["Case", *compared], rates))
    if DEFAULT in samplers and len(compared) > 1:
        header = ["Case", "Best NUTS", "NUTS on (R, O)", "Best of the literature"]
        parts.append(markdown("The default sampler's lead", header, map(_leads, outcomes)))
    header = ["Case", "Sampler", "CPU s", "Setup", "ESS", "R̂", "Quantile error", "Converged"]
    rows = [_details(one.case, *item) for one in outcomes for item in one.scores.items()]
    return "\n".join([*parts, markdown("Every run", header, rows)])


def _costs(outcome: Outcome) -> list[str]:
    def cost(score: Score | None) -> str:
        if score is None or score.ess == 0:
            return "n/a"
        return _bounded(1 / (score.rate * outcome.floor), "≥", score)

    costs = [cost(outcome.scores.get(name)) for name in (DEFAULT, ADAPTIVE)]
    return [outcome.case, f"{outcome.floor * 1e6:.2f}", *costs]


def _rate(score: Score | None) -> str:
    return _bounded(score.rate, "≤", score) if score else "n/a"


def _leads(outcome: Outcome) -> list[str]:
    def lead(names: Sequence[str]) -> str:
        peers = [outcome.scores[name] for name in names if name in outcome.scores]
        best = max(peers, key=lambda peer: peer.rate, default=None)
        if best is None or best.ess == 0 or not outcome.scores[DEFAULT].converged:
            return "n/a"
        return _bounded(outcome.scores[DEFAULT].rate / best.rate, "≥", best)

    return [outcome.case, lead(NUTS), lead(["nuts-joint"]), lead(LITERATURE)]


def _details(case: str, sampler: str, score: Score) -> list[str]:
    return [
        case,
        sampler,
        f"{score.seconds:.2f}",
        f"{score.setup_seconds / score.seconds:.0%}",
        _bounded(score.ess, "≤", score),
        f"{score.r_hat:.3f}",
        # The references are of the published model, so they say nothing about the adaptive one.
        "n/a" if sampler == ADAPTIVE else f"{score.curve_errors[-1]:.1%}",
        "yes" if score.converged else "no",
    ]


def _bounded(value: float, sign: str, score: Score) -> str:
    return figure(value) if score.converged else f"{sign} {figure(value)}"


def plot_errors(outcomes: Sequence[Outcome], path: Path) -> None:
    """Quantile error against CPU time, a panel per case."""
    from matplotlib.figure import Figure

    from proxmcmc_rt.plots import style

    looks = {DEFAULT: (style.BLUE, "o")}
    looks |= {name: (style.ORANGE, marker) for name, marker in zip(NUTS, "s^D", strict=True)}
    looks |= {name: ("#808080", marker) for name, marker in zip(LITERATURE, "s^Dv", strict=True)}
    columns = min(4, len(outcomes))
    rows = math.ceil(len(outcomes) / columns)
    canvas = Figure(figsize=(max(3 * columns, 7), 2.7 * rows + 0.7), layout="constrained")
    axes = canvas.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    legend = {}
    for ax, outcome in zip(axes, outcomes, strict=False):
        for name, score in outcome.scores.items():
            if name in looks:
                colour, marker = looks[name]
                look = {"color": colour, "marker": marker, "markersize": 3.5, "linewidth": 1}
                (legend[name],) = ax.loglog(score.curve_seconds, score.curve_errors, **look)
        style.tidy(ax, "")
        ax.set_title(outcome.case, fontsize=style.FONT_SIZE + 1)
    for ax in axes[len(outcomes) :]:
        ax.set_visible(False)
    canvas.supxlabel("CPU seconds, with the MAP and warm-up", fontsize=style.FONT_SIZE + 1)
    canvas.supylabel("Worst quantile error of R, in band widths", fontsize=style.FONT_SIZE + 1)
    canvas.legend(
        legend.values(), legend, loc="outside upper center", ncols=2 * columns, frameon=False
    )
    canvas.savefig(path, dpi=130)
