"""A study's charts, as SVG."""

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ctxmodel.studies.summary import Score, performance_ratios, shifted_mean, total_seconds
from ctxmodel.support.extras import require
from ctxsolvers.backends.registry import SOLVERS

_MOST_CURVES = 20
_COLOURS = dict(zip(SOLVERS, ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00"], strict=False))
_DASHES = {"direct": "-", "cvxpy": "--", "pyomo": ":"}
_FLOOR = 1e-17


def _figure(height: float) -> Any:
    return require("matplotlib.figure", "plot").Figure((10, height), layout="constrained")


def _svg(figure: Any) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


def _text(name: str) -> str:
    return name.replace("$", r"\$")


def _styled(ranked: Sequence[Score]) -> Iterator[tuple[Score, dict[str, Any]]]:
    """Colour by solver, dashes by interface, and a marker for whatever else differs."""
    variants: dict[tuple[str, ...], int] = {}
    for score in ranked[:_MOST_CURVES]:
        row = score.rows[0]
        variant = variants.setdefault(
            (row["formulation"], row["side"], row["options"]), len(variants)
        )
        colour, dashes = _COLOURS.get(row["solver"], "#555555"), _DASHES[row["interface"]]
        yield (
            score,
            {
                "color": colour,
                "ls": dashes,
                "marker": "ox^sDv+*"[variant % 8],
                "ms": 4,
                "lw": 1.3,
                "label": _text(score.name),
            },
        )


def _legend(figure: Any, ax: Any) -> None:
    figure.legend(
        *ax.get_legend_handles_labels(),
        loc="outside right upper",
        fontsize=8,
        handlelength=3.5,
        frameon=False,
    )


def profile(ranked: Sequence[Score]) -> str:
    figure, ratios = _figure(4.6), performance_ratios(ranked)
    ax = figure.subplots()
    end = 1.5 * max(own[np.isfinite(own)].max(initial=2) for own in ratios.values())
    for score, style in _styled(ranked):
        own = ratios[score.name]
        steps = np.r_[1, own[np.isfinite(own)], end]
        ax.step(steps, own.searchsorted(steps, "right") / len(own), where="post", **style)
    ax.set(
        xscale="log",
        xlim=(1, end),
        ylim=(0, 1.02),
        xlabel="time, as a multiple of the instance's best",
        ylabel="share of instances",
    )
    _legend(figure, ax)
    return _svg(figure)


def scaling(ranked: Sequence[Score]) -> str:
    sizes: dict[str, dict[str, int]] = {}
    for row in (row for score in ranked for row in score.rows):
        if size := row["size"] or row["nonzeros"]:
            sizes.setdefault(row["family"], {}).setdefault(row["instance"], size)
    across = min(len(sizes), 4)
    down = math.ceil(len(sizes) / across)
    figure = _figure(max(4.4, 2.6 * down))
    axes = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    for ax, (family, members) in zip(axes, sizes.items(), strict=False):
        for score, style in _styled(ranked):
            points = sorted((n, score.seconds[i]) for i, n in members.items() if i in score.seconds)
            ax.plot([n for n, _ in points], [seconds for _, seconds in points], **style)
        ax.set(
            xscale="log", yscale="log", title=_text(family), xlabel="size" if family else "nonzeros"
        )
        if family:
            ax.set_xticks(sorted(members.values()), map(str, sorted(members.values())))
            ax.set_xticks([], minor=True)
    for ax in axes[len(sizes) :]:
        ax.set_axis_off()
    figure.supylabel("seconds", fontsize=10)
    _legend(figure, axes[0])
    return _svg(figure)


def _by_configuration(ranked: Sequence[Score]) -> tuple[Any, Any]:
    figure = _figure(1.3 + 0.22 * len(ranked))
    ax = figure.subplots()
    ax.set_yticks(range(len(ranked)), [_text(score.name) for score in ranked], fontsize=8)
    ax.set_ylim(len(ranked) - 0.4, -0.6)
    return figure, ax


def accuracy(ranked: Sequence[Score]) -> str:
    figure, ax = _by_configuration(ranked)
    for key, label, shift, marker in [
        ("error", "error in the value", -0.15, "o"),
        ("gap", "checked gap", 0.15, "x"),
    ]:
        points = [
            (max(row[key], _FLOOR), y + shift)
            for y, s in enumerate(ranked)
            for row in s.rows
            if row[key] is not None
        ]
        ax.scatter(
            [x for x, _ in points],
            [y for _, y in points],
            s=12,
            marker=marker,
            alpha=0.6,
            label=label,
        )
    ax.axvline(ranked[0].rows[0]["tol"], color="0.3", lw=1, label="tolerance")
    ax.set(xscale="log", xlabel=f"one mark per run; zero is drawn at {_FLOOR:g}")
    _legend(figure, ax)
    return _svg(figure)


def overhead(ranked: Sequence[Score]) -> str:
    figure, ax = _by_configuration(ranked)
    parts = np.zeros((len(ranked), 4))
    for own, score in zip(parts, ranked, strict=True):
        rows = [row for row in score.rows if row["instance"] in score.seconds]
        told = all(row["solver_seconds"] is not None for row in rows)
        for row in rows:
            inside = min(row["solver_seconds"], row["solve_seconds"]) if told else 0
            rest = total_seconds(row) - row["build_seconds"] - inside
            own += np.array(
                [row["build_seconds"], rest if told else 0, inside, 0 if told else rest]
            ) / total_seconds(row)
        if rows:
            own *= 1000 * shifted_mean(list(score.seconds.values())) / len(rows)
    labels = [
        "building the model",
        "translating and transferring",
        "inside the solver",
        "translating and solving\n(the solver gives no time)",
    ]
    for k, (label, colour) in enumerate(
        zip(labels, ["#e69f00", "#f0d890", "#0072b2", "#aaaaaa"], strict=True)
    ):
        ax.barh(
            range(len(ranked)),
            parts[:, k],
            left=parts[:, :k].sum(axis=1),
            label=label,
            color=colour,
        )
    ax.set_xlabel("mean milliseconds on the instances it got right, split by mean share")
    _legend(figure, ax)
    return _svg(figure)
