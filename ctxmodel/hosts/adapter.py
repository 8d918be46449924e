"""What a plugin provides, so that everything done to a user's model can be written once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.scenario import Scenario
from ctxmodel.formulations.cone import Cone
from ctxsolvers.program import Array, Program
from ctxsolvers.solution import Solution


class Kind(Enum):
    """The forms in which a fraction can stand in a model."""

    CONVEX = auto()
    GENERATED = auto()
    WITNESSED = auto()
    EXACT = auto()


class Slot(Protocol):
    """One contextual fraction in a user's model, with the behaviour that it measures."""

    name: str
    kind: Kind
    scenario: Scenario
    cone: Cone | None
    # Whether the rest of the model mentions the fraction.
    is_used: bool
    # Whether the behaviour is data, for now.
    is_fixed: bool
    # Whether the fraction's own constraints can be taken out of the model.
    is_separable: bool

    def is_chosen(self) -> bool:
        """Whether its constraints hold at the present point, as they do not in an unchosen case."""

    def behaviour(self) -> EmpiricalModel:
        """The present table, cleaned of rounding. InvalidInputError says why if there is none."""

    def value(self) -> float:
        """What the fraction now counts for in the user's model."""

    def assign(self, values: Mapping[str, Array]) -> None:
        """Set its own variables, by the names of their blocks. Others are passed over."""


@dataclass(frozen=True)
class Changes:
    """How one solve differs from the user's model.

    A ``freed`` fraction loses its own constraints and becomes a free variable, while its behaviour
    stays a table. A ``constant`` one keeps its present value. Each of the ``programs`` adds its
    rows and columns, with the blocks ``p`` and ``fraction`` standing for those of its slot.
    """

    freed: tuple[Slot, ...] = ()
    constant: tuple[Slot, ...] = ()
    programs: tuple[tuple[Slot, Program], ...] = ()
    # Whether the sum of the programs' objectives is minimised in place of the user's.
    replaces_objective: bool = False
    # Whether the variables hold a feasible point, from which a MILP can start.
    has_start: bool = False

    def __or__(self, other: "Changes") -> "Changes":
        return Changes(
            self.freed + other.freed,
            self.constant + other.constant,
            self.programs + other.programs,
            self.replaces_objective or other.replaces_objective,
            self.has_start or other.has_start,
        )


class Outcome(NamedTuple):
    """How a solve ended and by which solver. At an optimum, ``cost`` is what was minimised."""

    claim: Solution
    solver: str
    cost: float = 0.0


class Affine(NamedTuple):
    """A slot's behaviour and then its fraction, as the entries of ``matrix @ x + offset``."""

    matrix: Any
    offset: Array


class Adapter(Protocol):
    """A user's model in one language. A *cost* is its objective, signed so that less is better."""

    slots: Sequence[Slot]
    # 1 if the objective is minimised, and -1 if it is maximised.
    sign: int
    deadline: float

    def solve(self, changes: Changes, deadline: float) -> Outcome:
        """Solve once, and load the best point if there is one."""

    def switch_to_default_solver(self) -> bool:
        """Use the default solver from now on. False if that is in use already."""

    def linearised(self, changes: Changes, slots: Sequence[Slot]) -> tuple[Program, list[Affine]]:
        """The changed model as a program that is minimised over one block ``x``.

        Raises NotLinearError if it is not continuous and linear.
        """

    def cost(self) -> float: ...

    def violated(self, changes: Changes) -> str | None:
        """What the present point breaks, leaving aside the own rows of freed or constant slots."""

    def snapshot(self) -> Callable[[], None]:
        """A function that brings back the present point."""

    def record_optimum(self) -> None:
        """Mark the present point as the solution, with duals only if they are its own."""

    def record_failure(self, status: str, keeps_point: bool) -> None:
        """Leave no status, dual or value that could pass for this solve's solution."""
