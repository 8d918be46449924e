"""What every measure returns."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from ctxmodel.core.display import Displayed, Table


@dataclass(frozen=True, repr=False, eq=False)
class Result(Displayed):
    """A ``value`` between checked bounds, and the ``solver`` and ``interface`` that ran."""

    value: float | Fraction
    lower: float
    upper: float
    solver: str
    interface: str

    _title = "Result"

    def _details(self) -> list[list[str]]:
        return []

    def _table(self) -> Table:
        rows = [["checked bounds", f"{self.lower:.10g} to {self.upper:.10g}"]]
        if self.solver:
            rows.append(["solver", f"{self.solver} ({self.interface})"])
        value = self.value if isinstance(self.value, Fraction) else f"{self.value:.7g}"
        return Table(f"{self._title}: {value}", rows + self._details())

    def __float__(self) -> float:
        return float(self.value)

    def __getstate__(self) -> dict[str, Any]:
        # Leaves out cached properties, which can be large.
        return {field.name: getattr(self, field.name) for field in fields(self)}
