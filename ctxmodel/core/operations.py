"""The free operations on empirical models. Exact models stay exact."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ctxmodel.core.errors import InvalidInputError, require_size
from ctxmodel.core.functionals import holding
from ctxmodel.core.layout import grid
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import to_number
from ctxmodel.core.scenario import Names, Outcomes, Renaming, Scenario, require_scenario
from ctxsolvers.program import Array


def mix(
    first: EmpiricalModel, second: EmpiricalModel, weight: float | Fraction | str
) -> EmpiricalModel:
    """``weight * first + (1 - weight) * second``, for two models on one scenario."""
    require_model(first)
    require_model(second, first.scenario)
    try:
        share = to_number(weight)
    except ValueError:
        share = -1.0
    if not 0 <= share <= 1:
        raise InvalidInputError(f"the weight must be a number from 0 to 1, not {weight!r}")
    u, v = _entries(first, second, isinstance(share, Fraction))
    share = share if u.dtype == object else float(share)
    return EmpiricalModel(first.scenario, u * share + v * (1 - share))


def choice(first: EmpiricalModel, second: EmpiricalModel) -> EmpiricalModel:
    """The model in which a context of either one can be measured."""
    left, right = _apart(first, second)
    scenario = Scenario(left.contexts + right.contexts, {**left.outcomes, **right.outcomes})
    return EmpiricalModel(scenario, np.concatenate(_entries(first, second)))


def product(first: EmpiricalModel, second: EmpiricalModel) -> EmpiricalModel:
    """Both models run side by side. A name ``x`` in both becomes ``(x, 0)`` and ``(x, 1)``."""
    left, right = _apart(first, second)
    require_size(left._layout.n_events * right._layout.n_events, "events", "the product's table")
    contexts = [c + d for c in left.contexts for d in right.contexts]
    scenario = Scenario(contexts, {**left.outcomes, **right.outcomes})
    u, v = _entries(first, second)
    rows = [np.outer(p, q) for p in left._layout.rows(u) for q in right._layout.rows(v)]
    return EmpiricalModel(scenario, rows)


def translate(
    model: EmpiricalModel, scenario: Scenario, new_to_old: Renaming | None
) -> EmpiricalModel:
    require_scenario(scenario)
    old = model.scenario
    source = _images(new_to_old or {}, scenario.measurements, "measurement")
    for x, y in source.items():
        holding(old, [y])
        if missing := [o for o in old.outcomes[y] if o not in scenario.outcomes[x]]:
            raise InvalidInputError(
                f"{x!r} stands for {y!r} but lacks its outcome {missing[0]!r}: coarse_grain or "
                "relabel first"
            )
    reads = []
    for c, context in enumerate(scenario.contexts):
        needed = list(dict.fromkeys(source[x] for x in context))
        try:
            reads.append(min(holding(old, needed), key=lambda d: len(old.contexts[d])))
        except InvalidInputError as error:
            raise InvalidInputError(f"cannot translate {scenario._where(c)}: {error}") from None
    labels = {x: old.outcomes[y] for x, y in source.items()}
    return EmpiricalModel(scenario, _push(old, model._entries, scenario, reads, source, labels))


def coarse_grain(
    model: EmpiricalModel, old_to_new: Renaming, outcomes: Outcomes | None
) -> EmpiricalModel:
    old = model.scenario
    labels = _new_labels(old, old_to_new)
    if outcomes is None:
        outcomes = {x: _arranged(own, old.outcomes[x]) for x, own in labels.items()}
    scenario = Scenario(old.contexts, outcomes)
    for x, own in labels.items():
        if missing := [o for o in own if o not in scenario.outcomes[x]]:
            raise InvalidInputError(
                f"the new outcome {missing[0]!r} is not among those given for {x!r}"
            )
    reads, source = range(len(old.contexts)), {x: x for x in labels}
    return _like(model, scenario, _push(old, _data(model), scenario, reads, source, labels))


def relabel(
    model: EmpiricalModel, measurements: Renaming | None, outcomes: Renaming | None
) -> EmpiricalModel:
    if outcomes is not None:
        for x, own in _new_labels(model.scenario, outcomes).items():
            if len(set(own)) < len(own):
                raise InvalidInputError(
                    f"two outcomes of {x!r} would get one label: use coarse_grain to merge them"
                )
        model = coarse_grain(model, outcomes, None)
    names = _images(measurements or {}, model.scenario.measurements, "measurement")
    if len(set(names.values())) < len(names):
        raise InvalidInputError("two measurements would get one name: give each its own")
    return _like(model, _renamed(model.scenario, names), _data(model))


def _data(model: EmpiricalModel) -> Array:
    return model._entries if model._counts is None else model._counts


def _like(model: EmpiricalModel, scenario: Scenario, data: Array) -> EmpiricalModel:
    make = EmpiricalModel if model._counts is None else EmpiricalModel.from_counts
    return make(scenario, data)


def _entries(
    first: EmpiricalModel, second: EmpiricalModel, exact: bool = True
) -> tuple[Array, Array]:
    if exact and first.is_exact and second.is_exact:
        return first._entries, second._entries
    return first.vector, second.vector


def _images(renaming: Renaming, names: Iterable[Hashable], kind: str) -> dict[Hashable, Any]:
    """Where each name goes. A mapping may leave some out, and those stay."""
    if callable(renaming):
        return {x: renaming(x) for x in names}
    if not isinstance(renaming, Mapping):
        raise InvalidInputError(f"expected a dict or a function of each {kind}, not {renaming!r}")
    images = {x: renaming.get(x, x) for x in names}
    if unknown := [x for x in renaming if x not in images]:
        raise InvalidInputError(
            f"unknown {kind} {unknown[0]!r}: the choices are {list(images)[:12]}"
        )
    return images


def _new_labels(scenario: Scenario, renaming: Renaming) -> dict[Hashable, Names]:
    """The image of each measurement's outcomes, under one renaming or one per measurement."""
    if isinstance(renaming, Mapping) and any(
        callable(r) or isinstance(r, Mapping) for r in renaming.values()
    ):
        _images(renaming, scenario.measurements, "measurement")
        return {
            x: tuple(_images(renaming.get(x, {}), own, f"outcome of {x!r}").values())
            for x, own in scenario.outcomes.items()
        }
    everything = dict.fromkeys(o for own in scenario.outcomes.values() for o in own)
    images = _images(renaming, everything, "outcome")
    return {x: tuple(images[o] for o in own) for x, own in scenario.outcomes.items()}


def _arranged(new: Names, old: Names) -> Names:
    """Distinct new labels: in the old order if they are old, counting up if they count."""
    distinct: list[Any] = list(dict.fromkeys(new))
    if set(distinct) <= set(old):
        return tuple(o for o in old if o in distinct)
    return tuple(
        sorted(distinct) if all(isinstance(o, int) and o >= 0 for o in distinct) else distinct
    )


def _push(
    old: Scenario,
    entries: Array,
    new: Scenario,
    reads: Sequence[int],
    source: Mapping[Hashable, Hashable],
    labels: Mapping[Hashable, Names],
) -> Array:
    """New context ``c`` reads old context ``reads[c]``, where ``x`` says ``labels[x][i]`` whenever
    ``source[x]`` has its outcome ``i``.
    """
    answers = {x: np.array([new.outcomes[x].index(o) for o in own]) for x, own in labels.items()}
    result, rows = np.zeros(new._layout.n_events, entries.dtype), list(old._layout.rows(entries))
    for context, row, d in zip(new.contexts, new._layout.rows(result), reads, strict=True):
        values, index = grid(old._layout.shapes[d]), np.zeros(len(rows[d]), int)
        for x in context:
            index = (
                index * len(new.outcomes[x])
                + answers[x][values[:, old.contexts[d].index(source[x])]]
            )
        np.add.at(row, index, rows[d])
    return result


def _renamed(scenario: Scenario, names: Mapping[Hashable, Hashable]) -> Scenario:
    contexts = [[names[x] for x in context] for context in scenario.contexts]
    return Scenario(contexts, {names[x]: own for x, own in scenario.outcomes.items()})


def _apart(first: EmpiricalModel, second: EmpiricalModel) -> tuple[Scenario, Scenario]:
    """The two scenarios, with clashing names tagged by their side."""
    require_model(first)
    require_model(second)
    left, right = set(first.scenario.measurements), set(second.scenario.measurements)
    clashing, taken = left & right, left | right

    def tagged(scenario: Scenario, side: int) -> Scenario:
        names: dict[Hashable, Hashable] = {}
        for x in scenario.measurements:
            name = x
            while x in clashing and name in taken:
                name = (name, side)
            taken.add(name)
            names[x] = name
        return _renamed(scenario, names)

    return tagged(first.scenario, 0), tagged(second.scenario, 1)
