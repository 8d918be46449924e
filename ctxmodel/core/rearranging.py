"""Translating, coarse-graining and relabelling a table. It may hold probabilities or counts."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ctxmodel.core.cover import grid
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.functionals import holding
from ctxmodel.core.naming import Names
from ctxmodel.core.scenario import Outcomes, Renaming, Scenario, require_scenario
from ctxsolvers.program import Array


def translate(old: Scenario, entries: Array, new: Scenario, new_to_old: Renaming | None) -> Array:
    require_scenario(new)
    source = _images(new_to_old or {}, new.measurements, "measurement")
    for x, y in source.items():
        holding(old, [y])
        if missing := [o for o in old.outcomes[y] if o not in new.outcomes[x]]:
            raise InvalidInputError(
                f"{x!r} stands for {y!r} but lacks its outcome {missing[0]!r}: coarse_grain or "
                "relabel first"
            )
    reads = []
    for c, context in enumerate(new.contexts):
        needed = list(dict.fromkeys(source[x] for x in context))
        try:
            reads.append(min(holding(old, needed), key=lambda d: len(old.contexts[d])))
        except InvalidInputError as error:
            raise InvalidInputError(f"cannot translate {new.naming.where(c)}: {error}") from None
    labels = {x: old.outcomes[y] for x, y in source.items()}
    return _push(old, entries, new, reads, source, labels)


def coarse_grain(
    old: Scenario, entries: Array, old_to_new: Renaming, outcomes: Outcomes | None
) -> tuple[Scenario, Array]:
    labels = _new_labels(old, old_to_new)
    if outcomes is None:
        outcomes = {x: _arranged(own, old.outcomes[x]) for x, own in labels.items()}
    new = Scenario(old.contexts, outcomes)
    for x, own in labels.items():
        if missing := [o for o in own if o not in new.outcomes[x]]:
            raise InvalidInputError(
                f"the new outcome {missing[0]!r} is not among those given for {x!r}"
            )
    return new, _push(old, entries, new, range(len(old.contexts)), {x: x for x in labels}, labels)


def relabel(
    scenario: Scenario, entries: Array, measurements: Renaming | None, outcomes: Renaming | None
) -> tuple[Scenario, Array]:
    if outcomes is not None:
        for x, own in _new_labels(scenario, outcomes).items():
            if len(set(own)) < len(own):
                raise InvalidInputError(
                    f"two outcomes of {x!r} would get one label: use coarse_grain to merge them"
                )
        scenario, entries = coarse_grain(scenario, entries, outcomes, None)
    names = _images(measurements or {}, scenario.measurements, "measurement")
    if len(set(names.values())) < len(names):
        raise InvalidInputError("two measurements would get one name: give each its own")
    return _renamed(scenario, names), entries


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
    result, rows = np.zeros(new.cover.n_events, entries.dtype), list(old.cover.rows(entries))
    for context, row, d in zip(new.contexts, new.cover.rows(result), reads, strict=True):
        values, index = grid(old.cover.shapes[d]), np.zeros(len(rows[d]), int)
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


def apart(first: Scenario, second: Scenario) -> tuple[Scenario, Scenario]:
    """The two scenarios, with clashing names tagged by their side."""
    left, right = set(first.measurements), set(second.measurements)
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

    return tagged(first, 0), tagged(second, 1)
