"""EmpiricalModel: a probability distribution for each context of a scenario."""

from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from ctxmodel.core.display import Immutable, Table, number_text
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.numbers import event_vector, frozen, place
from ctxmodel.core.scenario import Outcomes, Renaming, Scenario, require_scenario
from ctxmodel.core.tensors import from_bell_tensor, to_bell_tensor
from ctxsolvers.program import Array


class EmpiricalModel(Immutable):
    """A table with a row per context, joint outcomes in lexicographic order.

    Entries are floats, Fractions or strings such as ``"3/8"``. A table without floats stays exact.
    ``vector`` is the rows joined, always as floats.
    """

    scenario: Scenario
    vector: Array
    _fractions: Array | None = None
    _counts: Array | None = None

    def __init__(self, scenario: Scenario, table: Any) -> None:
        require_scenario(scenario)
        entries = event_vector(scenario, table, "the table")
        exact = entries.dtype.kind != "f"
        # Floats carry the rounding of whatever computed them, which single precision makes larger.
        slack = 0.0 if exact else max(1e-9, 100 * float(np.finfo(entries.dtype).eps))
        _refuse_negative(scenario, entries, slack / 1000)
        entries = (
            entries.astype(object) + Fraction(0) if exact else np.maximum(entries, 0, dtype=float)
        )
        totals = _refuse_unnormalised(scenario, entries, slack)
        errors = abs(totals - 1)
        if errors.max() > 1e-14:
            entries = entries / np.where(errors > 1e-14, totals, 1)[scenario._layout.context_of]
        self._set(scenario=scenario, vector=frozen(entries.astype(float, copy=False)))
        self._set(_fractions=frozen(entries) if exact else None)

    @classmethod
    def from_counts(cls, scenario: Scenario, counts: Any) -> Self:
        """The frequencies of a table of counts. The model keeps the counts, and is exact."""
        require_scenario(scenario)
        entries = event_vector(scenario, counts, "the table of counts")
        _refuse_negative(scenario, entries, 0)
        wrong = (entries % 1 != 0) | (entries > 2**53)
        if wrong.any():
            i = int(np.argmax(wrong))
            raise InvalidInputError(
                f"{place(scenario, i)}: {number_text(entries[i])} is not a count (a whole number "
                "up to 2^53)"
            )
        totals = scenario._layout.sums(entries.astype(float))
        if not totals.all():
            raise InvalidInputError(
                f"{scenario._where(int(np.argmin(totals)))} has no counts: leave a context that "
                "was never measured out of the scenario"
            )
        model = cls(scenario, entries.astype(float) / totals[scenario._layout.context_of])
        model._set(_counts=frozen(entries.astype(np.int64)))
        return model

    @classmethod
    def from_tensor(cls, p: Any) -> Self:
        """A Bell model from ``p[a, b, …, x, y, …]``: every party's outcome, then every setting."""
        return cls(*from_bell_tensor(p))

    def to_tensor(self) -> Array:
        """The floats ``p[a, b, …, x, y, …]`` of a model on a Bell scenario."""
        return to_bell_tensor(self.scenario, self.vector)

    @property
    def is_exact(self) -> bool:
        """Whether ``table`` holds Fractions."""
        return self._fractions is not None or self._counts is not None

    @cached_property
    def table(self) -> tuple[Array, ...]:
        """A read-only row per context, of Fractions if the model is exact and floats otherwise."""
        return tuple(self.scenario._layout.rows(self._entries))

    @property
    def counts(self) -> tuple[Array, ...] | None:
        """A row of counts per context, if the model was made from counts."""
        return None if self._counts is None else tuple(self.scenario._layout.rows(self._counts))

    @cached_property
    def _entries(self) -> Array:
        """The rows of ``table`` joined."""
        if self._counts is None:
            return self.vector if self._fractions is None else self._fractions
        counts, layout = self._counts.astype(object), self.scenario._layout
        return frozen((counts + Fraction(0)) / layout.sums(counts)[layout.context_of])

    def translate(self, scenario: Scenario, new_to_old: Renaming | None = None) -> "EmpiricalModel":
        """The model on ``scenario``, whose measurement ``x`` performs our ``new_to_old[x]``.

        Each new context must land inside one of ours, and reads the smallest such.
        """
        from ctxmodel.core import operations

        return operations.translate(self, scenario, new_to_old)

    def coarse_grain(
        self, old_to_new: Renaming, outcomes: Outcomes | None = None
    ) -> "EmpiricalModel":
        """Merge outcomes by a dict or function, or by a dict of those by measurement.

        ``outcomes`` gives the new outcome sets, where they are not simply the images.
        """
        from ctxmodel.core import operations

        return operations.coarse_grain(self, old_to_new, outcomes)

    def relabel(
        self, measurements: Renaming | None = None, outcomes: Renaming | None = None
    ) -> "EmpiricalModel":
        """Rename measurements, or outcomes as in ``coarse_grain``, one to one."""
        from ctxmodel.core import operations

        return operations.relabel(self, measurements, outcomes)

    def __and__(self, other: "EmpiricalModel") -> "EmpiricalModel":
        """Controlled choice. A name ``x`` in both becomes ``(x, 0)`` and ``(x, 1)``."""
        from ctxmodel.core import operations

        return operations.choice(self, other)

    def _table(self) -> Table:
        counts = self._counts
        rows = self.scenario._rows(
            lambda i: number_text(self._entries[i]) if counts is None else str(counts[i])
        )
        title = "Empirical model" if counts is None else "Empirical model, from counts"
        return Table(f"{title}: {self.scenario._summary()}", rows)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, EmpiricalModel):
            return NotImplemented
        return self.scenario == other.scenario and np.array_equal(self._entries, other._entries)

    def __hash__(self) -> int:
        return hash(self.scenario)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._counts is not None:
            return type(self).from_counts, (self.scenario, self._counts)
        return type(self), (self.scenario, self._entries)


def normalised(scenario: Scenario, weights: Array) -> EmpiricalModel:
    """The model with these relative weights, computed by us, in each context."""
    layout, weights = scenario._layout, np.maximum(weights, 0)
    model = EmpiricalModel.__new__(EmpiricalModel)  # valid by construction
    model._set(scenario=scenario, vector=frozen(weights / layout.sums(weights)[layout.context_of]))
    return model


def from_solution(scenario: Scenario, values: Array, slack: float) -> EmpiricalModel:
    """The model of a solver's values, which may miss being a table by ``slack``."""
    values = event_vector(scenario, values, "the behaviour").astype(float)
    _refuse_negative(scenario, values, slack)
    _refuse_unnormalised(scenario, values, slack)
    return normalised(scenario, values)


def _refuse_unnormalised(scenario: Scenario, entries: Array, slack: float) -> Array:
    """The rows' totals, if they are 1 to within ``slack``."""
    totals = scenario._layout.sums(entries)
    if abs(totals - 1).max() > slack:
        c = int(np.argmax(abs(totals - 1) > slack))
        raise InvalidInputError(
            f"{scenario._where(c)} sums to {totals[c]}, not 1: divide the row by its sum, "
            "or use EmpiricalModel.from_counts for counts"
        )
    return totals


def require_model(value: Any, scenario: Scenario | None = None) -> None:
    """Refuse anything but an EmpiricalModel, on ``scenario`` if that is given."""
    if not isinstance(value, EmpiricalModel):
        raise InvalidInputError(
            f"expected an EmpiricalModel, not {type(value).__name__}: make one with "
            "EmpiricalModel(scenario, table) or read(path)"
        )
    if scenario is None or value.scenario == scenario:
        return
    ours, theirs = scenario, value.scenario
    if len(ours.contexts) != len(theirs.contexts):
        detail = f"it has {len(theirs.contexts)} contexts, not {len(ours.contexts)}"
    elif ours.contexts != theirs.contexts:
        c = next(c for c, context in enumerate(ours.contexts) if context != theirs.contexts[c])
        detail = f"it has {theirs._where(c)} in place of {ours._where(c)}"
    else:
        x = next(x for x in ours.measurements if ours.outcomes[x] != theirs.outcomes[x])
        detail = f"its {x!r} has outcomes {theirs.outcomes[x]}, not {ours.outcomes[x]}"
    raise InvalidInputError(
        f"the model is on another scenario: {detail}. See relabel and translate."
    )


def _refuse_negative(scenario: Scenario, entries: Array, slack: float) -> None:
    if entries.min() < -slack:
        i = int(np.argmax(entries < -slack))
        raise InvalidInputError(
            f"{place(scenario, i)}: {number_text(entries[i])} is negative, and entries must be 0 "
            "or more"
        )
