"""Inequality: a linear function of events, with a bound."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import numpy as np

from ctxmodel.core import collins_gisin, functionals
from ctxmodel.core.display import (
    Immutable,
    Table,
    latex_names,
    names_text,
    number_text,
    outcome_text,
)
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.numbers import event_vector, frozen, to_number
from ctxmodel.core.scenario import Event, Names, Scenario, require_scenario
from ctxmodel.core.tensors import from_bell_tensor, to_bell_tensor
from ctxsolvers.program import Array

_MOST_TERMS = 40


class Inequality(Immutable):
    """``coefficients · vector <= bound``, with a coefficient per event (flat, or in rows).

    ``bound`` may be left out, for an expression whose bounds are still to be found.
    """

    scenario: Scenario
    coefficients: Array
    bound: float | None

    def __init__(self, scenario: Scenario, coefficients: Any, bound: float | None = None) -> None:
        require_scenario(scenario)
        vector = event_vector(scenario, coefficients, "the coefficients").astype(float, copy=False)
        bound = None if bound is None else finite(bound, "the bound")
        self._set(scenario=scenario, coefficients=frozen(vector), bound=bound)

    @classmethod
    def from_correlators(
        cls, scenario: Scenario, terms: Mapping[Any, float], bound: float | None = None
    ) -> Self:
        """From terms such as ``{("a1", "b1"): 1, ("a1",): -1}``. The key ``()`` is a constant."""
        require_scenario(scenario)
        if not isinstance(terms, Mapping):
            raise InvalidInputError("terms must be a dict such as {('a1', 'b1'): 1, ('a1',): -1}")
        coefficients = np.zeros(scenario._layout.n_events)
        for key, value in terms.items():
            names = key if isinstance(key, tuple) and key not in scenario.outcomes else (key,)
            events, signs = functionals.correlator(scenario, names)
            coefficients[events] += finite(value, f"the coefficient of {key!r}") * signs
        return cls(scenario, coefficients, bound)

    @classmethod
    def from_tensor(cls, tensor: Any, bound: float | None = None) -> Self:
        """From the coefficients of ``p[a, b, …, x, y, …]`` on a Bell scenario."""
        return cls(*from_bell_tensor(tensor), bound)

    @classmethod
    def from_collins_gisin(cls, scenario: Scenario, table: Any, bound: float | None = None) -> Self:
        """From a table with an axis per party.

        The constant, then each setting's outcomes but the last.
        """
        require_scenario(scenario)
        return cls(scenario, collins_gisin.from_table(scenario, table), bound)

    def to_tensor(self) -> Array:
        """The coefficients of ``p[a, b, …, x, y, …]``."""
        return to_bell_tensor(self.scenario, self.coefficients)

    def to_collins_gisin(self) -> Array:
        """The Collins-Gisin table with the same value on every no-signalling behaviour."""
        return collins_gisin.to_table(self.scenario, self.coefficients)

    @property
    def algebraic_bound(self) -> float:
        """The largest value on any table: the sum of each context's largest coefficient."""
        return math.fsum(np.maximum.reduceat(self.coefficients, self.scenario._layout.starts))

    def value(self, model: EmpiricalModel) -> float:
        """The left-hand side on a model."""
        require_model(model, self.scenario)
        return float(self.coefficients @ model.vector)

    def normalised_violation(self, model: EmpiricalModel) -> float:
        """The violation as a share of the largest possible, and 0 where there is none."""
        if self.bound is None:
            raise InvalidInputError(
                "this inequality has no bound to violate: give one, as from noncontextual_bound"
            )
        excess, room = self.value(model) - self.bound, self.algebraic_bound - self.bound
        # Without room the inequality is trivial, and the ratio would be one of rounding errors.
        trivial = room <= 1e-12 * abs(self.coefficients).max()
        return 0.0 if trivial else min(1.0, max(0.0, excess / room))

    def to_correlators(self) -> dict[Names, float]:
        """Correlator coefficients, for binary outcomes. The key ``()`` holds the constant.

        A correlator that several contexts share is one term, which assumes no signalling.
        """
        terms = functionals.expand_in_correlators(self.scenario, self.coefficients)
        noise = 1e-12 * abs(self.coefficients).max()
        totals = {names: math.fsum(parts) for names, parts in terms.items()}
        return {names: total for names, total in totals.items() if abs(total) > noise}

    def to_latex(self, form: str = "auto") -> str:
        """LaTeX in ``"events"`` or ``"correlators"``, shifted and scaled as when printed.

        ``auto`` uses correlators where outcomes are binary and that assumes nothing.
        """
        if form not in ("auto", "events", "correlators"):
            raise InvalidInputError(f"form must be auto, events or correlators, not {form!r}")

        def event(e: Event) -> str:
            return rf"p({latex_names(e.outcome)} \mid {latex_names(e.context)})"

        if form == "correlators" or (
            form == "auto" and self._is_binary and not self._merges_contexts()
        ):
            left, right = self._correlator_form(
                lambda names: rf"\langle {latex_names(names, ' ')} \rangle", None
            )
        else:
            left, right = self._event_form(event, None)
        return rf"{left} \le {right}" if right else left

    @property
    def _is_binary(self) -> bool:
        """Whether there is a correlator form, and it is quick to find."""
        return set(self.scenario._layout.sizes) == {2} and len(self.coefficients) <= 2**16

    def _merges_contexts(self) -> bool:
        """Whether the correlator form adds up terms that only no-signalling makes equal."""
        terms = functionals.expand_in_correlators(self.scenario, self.coefficients)
        noise = 1e-7 * abs(self.coefficients).max()
        return any(
            names and sum(abs(c) > noise for c in parts) > 1 for names, parts in terms.items()
        )

    def _event_form(self, symbol: Callable[[Event], str], most: int | None) -> tuple[str, str]:
        """The two sides over events. Each context's commonest coefficient moves to the bound."""
        layout, coefficients = self.scenario._layout, self.coefficients
        scale = abs(coefficients).max() or 1.0
        shifts = np.zeros(len(layout.members))
        if self.bound is not None:
            for c, row in enumerate(layout.rows(coefficients)):
                _, first, count = np.unique(
                    (row / scale).round(9), return_index=True, return_counts=True
                )
                shifts[c] = row[first[np.argmax(count)]]
        moved = coefficients - shifts[layout.context_of]
        used = np.flatnonzero(abs(moved) > 1e-9 * scale)
        names = (symbol(self.scenario._event(int(i))) for i in used)
        return _sides(
            moved[used], names, None if self.bound is None else self.bound - shifts.sum(), most
        )

    def _correlator_form(self, symbol: Callable[[Names], str], most: int | None) -> tuple[str, str]:
        """The two sides over correlators, scaled so that the largest coefficient is 1."""
        terms = self.to_correlators()
        constant = 0.0 if self.bound is None else terms.pop((), 0.0)
        largest = max(map(abs, terms.values()), default=1.0)
        terms = {names: c for names, c in terms.items() if abs(c) > 1e-7 * largest}
        scale = 1.0 if self.bound is None else largest
        bound = None if self.bound is None else (self.bound - constant) / scale
        symbols = (symbol(names) if names else "" for names in terms)
        return _sides(np.array(list(terms.values())) / scale, symbols, bound, most)

    def _briefest(self, signalling: bool = False) -> str:
        """One form's text. On signalling data, merged correlators can hide the violation."""
        rows = self._table().rows
        return rows[-1 if signalling and len(rows) > 1 and self._merges_contexts() else 0][1]

    def _table(self) -> Table:
        def event(e: Event) -> str:
            return f"p({outcome_text(e.outcome)}|{names_text(e.context)})"

        forms = {"events": self._event_form(event, _MOST_TERMS)}
        if self._is_binary:
            label = "correlators, if no-signalling" if self._merges_contexts() else "correlators"
            forms[label] = self._correlator_form(
                lambda names: f"<{names_text(names)}>", _MOST_TERMS
            )
        rows = [
            [f"in {name}:", f"{left} <= {right}" if right else left]
            for name, (left, right) in forms.items()
        ]
        return Table("Inequality", rows[::-1])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Inequality):
            return NotImplemented
        same = (self.scenario, self.bound) == (other.scenario, other.bound)
        return same and np.array_equal(self.coefficients, other.coefficients)

    def __hash__(self) -> int:
        return hash((self.scenario, self.bound))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.scenario, self.coefficients, self.bound)


def finite(value: Any, what: str) -> float:
    """``value`` as a float, if it is a finite real number."""
    try:
        number = float(to_number(value))
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InvalidInputError(f"{what} must be a finite number, not {value!r}")
    return number


def _sides(
    coefficients: Array, symbols: Iterable[str], bound: float | None, most: int | None
) -> tuple[str, str]:
    """The terms and the bound as text: the first ``most`` briefly, or else all to twelve digits."""

    def number(value: float) -> str:
        if most is not None:
            return number_text(value)
        return np.format_float_positional(value + 0.0, 12, fractional=False, trim="-")

    words = []
    for coefficient, symbol in zip(coefficients[:most], symbols, strict=False):
        size = number(abs(coefficient))
        words += [
            "-" if coefficient < 0 else "+",
            symbol if size == "1" and symbol else f"{size} {symbol}".strip(),
        ]
    if most is not None and len(coefficients) > most:
        words.append(f"... ({len(coefficients):,} terms in all)")
    left = " ".join(words).removeprefix("+ ") or "0"
    if bound is None:
        return left, ""
    return left, number(bound if abs(bound) > 1e-12 * abs(coefficients).max(initial=0) else 0)
