"""The public builders: from an empirical model to a LinearProgram, or to the plan for one."""

from dataclasses import dataclass

from ctxmodel.core.display import Displayed, TextTable
from ctxmodel.core.errors import TooLargeError, limits
from ctxmodel.core.model import EmpiricalModel, require_model
from ctxmodel.core.scenario import Scenario
from ctxmodel.formulations.base import Problem, tuned
from ctxmodel.formulations.choice import choose
from ctxmodel.formulations.columns import Columns
from ctxmodel.formulations.components import FractionProblem
from ctxmodel.formulations.cone import Cone
from ctxmodel.formulations.linear_program import LinearProgram
from ctxmodel.formulations.programs import inequality_form, primal_program
from ctxmodel.formulations.splitting import Splitting
from ctxmodel.oracle.choice import Oracle
from ctxmodel.support.solving import prepare
from ctxsolvers.backends.registry import DEFAULT

# Up to this many nonzeros a builder gives the paper's own program, which is the easiest to extend.
_PAPER = 2**20


def primal(model: EmpiricalModel, *, formulation: str = "auto") -> LinearProgram:
    """Build the linear program for the largest noncontextual weight, whose optimum is 1 - CF.

    It maximises ``1·b`` subject to ``M b <= v`` and ``b >= 0``, where ``M`` is the incidence
    matrix, ``v`` is the table, and ``b`` has a weight for each global assignment. CF is the
    contextual fraction.

    Parameters
    ----------
    model : EmpiricalModel
        The model whose table is ``v``.
    formulation : {"auto", "enumerated", "tree", "folded", "columns", "splitting"}, default "auto"
        ``"auto"`` gives just the program above up to about a million nonzeros, and then the
        cheapest formulation. All have the same optimum.

    Returns
    -------
    LinearProgram
        The unsolved program. In the form above it has variables ``b`` and constraints ``events``.

    Raises
    ------
    TooLargeError
        If the problem is past the size limits.

    References
    ----------
    Abramsky, Barbosa and Mansfield, *The Contextual Fraction as a Measure of Contextuality*, Phys.
    Rev. Lett. 119, 050504 (2017).

    Examples
    --------
    >>> import ctxmodel as cm
    >>> problem = cm.primal(cm.catalog.bell_table()).to_cvxpy()
    >>> round(float(problem.solve(solver="HIGHS")), 6)
    0.75
    """
    return primal_program(_cone(model, formulation), model.vector)


def dual(model: EmpiricalModel, *, formulation: str = "auto") -> LinearProgram:
    """Build the dual of the program that `primal` gives, whose optimum is also 1 - CF.

    It minimises ``y·v`` subject to ``Mᵀy >= 1`` and ``y >= 0``, where ``M`` is the incidence matrix
    and ``v`` is the table. So ``y`` prices the events in such a way that every global assignment
    costs at least 1. CF is the contextual fraction.

    Parameters
    ----------
    model : EmpiricalModel
        The model whose table is ``v``.
    formulation : {"auto", "enumerated", "tree", "folded", "columns", "splitting"}, default "auto"
        ``"auto"`` gives just the program above up to about a million nonzeros, and then the
        cheapest formulation. All have the same optimum.

    Returns
    -------
    LinearProgram
        The unsolved program. In the form above it has variables ``y`` and constraints
        ``assignments``.

    Raises
    ------
    TooLargeError
        If the problem is past the size limits.

    References
    ----------
    Abramsky, Barbosa and Mansfield, *The Contextual Fraction as a Measure of Contextuality*, Phys.
    Rev. Lett. 119, 050504 (2017).

    Examples
    --------
    >>> import ctxmodel as cm
    >>> problem = cm.dual(cm.catalog.bell_table()).to_cvxpy()
    >>> round(float(problem.solve(solver="HIGHS")), 6)
    0.75
    """
    return primal(model, formulation=formulation).dual()


def inequality_program(model: EmpiricalModel, *, formulation: str = "auto") -> LinearProgram:
    """Build the linear program for the Bell inequality that a model violates most.

    It maximises ``a·v`` subject to ``Mᵀa <= 0`` and ``a <= 1/|contexts|``, where ``M`` is the
    incidence matrix and ``v`` is the table. A solution ``a`` is an inequality with noncontextual
    bound 0, and the optimum is the contextual fraction.

    Parameters
    ----------
    model : EmpiricalModel
        The model whose table is ``v``.
    formulation : {"auto", "enumerated", "tree", "folded", "columns", "splitting"}, default "auto"
        ``"auto"`` gives just the program above up to about a million nonzeros, and then the
        cheapest formulation. All have the same optimum.

    Returns
    -------
    LinearProgram
        The unsolved program. In the form above it has variables ``a`` and constraints
        ``assignments``.

    Raises
    ------
    TooLargeError
        If the problem is past the size limits.

    References
    ----------
    Abramsky, Barbosa and Mansfield, *The Contextual Fraction as a Measure of Contextuality*, Phys.
    Rev. Lett. 119, 050504 (2017).

    Examples
    --------
    >>> import ctxmodel as cm
    >>> problem = cm.inequality_program(cm.catalog.bell_table()).to_cvxpy()
    >>> round(float(problem.solve(solver="HIGHS")), 6)
    0.25
    """
    return inequality_form(_cone(model, formulation), model.vector, len(model.scenario.contexts))


def _cone(model: EmpiricalModel, formulation: str) -> Cone:
    require_model(model)
    listed = model.scenario.cover.n_nonzeros
    paper = formulation == "auto" and listed <= min(_PAPER, limits.nonzeros)
    return cone_for(model.scenario, "enumerated" if paper else formulation, model)


def cone_for(scenario: Scenario, formulation: str, data: EmpiricalModel | None) -> Cone:
    """A cone for a program that someone else will solve. With ``data`` it may suit that alone."""
    problem = Problem(Oracle(scenario.cover), None if data is None else data.vector)
    return choose(problem, formulation, iterative=False).formulation.export()


def cone_or_columns(
    scenario: Scenario, formulation: str, data: EmpiricalModel | None
) -> Cone | None:
    """``cone_for``, or None if a variable behaviour's columns are to be generated when solving."""
    if data is None and formulation == Columns.name:
        return None
    try:
        return cone_for(scenario, formulation, data)
    except TooLargeError:
        if formulation != "auto":
            raise
        return None


@dataclass(frozen=True, repr=False)
class Plan(Displayed):
    """What `contextual_fraction` would run, and why.

    ``method``, ``oracle``, ``sizes`` and ``reasons`` are those of the largest component.

    Attributes
    ----------
    formulation : str
        The formulation chosen. If the components use several, ``+`` joins them.
    method : str
        The algorithm: HiGHS's ``"simplex"`` or ``"interior point"``, or our own ``"splitting"``.
        Column generation starts with interior point, and turns to splitting if its program grows.
    oracle : str
        The method of the search over global assignments that checks the inequality.
    components : int
        The number of disconnected parts of the scenario, which are solved separately.
    sizes : dict of str to int
        The estimated nonzeros of each formulation whose size was worked out.
    reasons : dict of str to str
        For each formulation, its size or why it was passed over.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> plan = cm.explain(cm.catalog.bell_table())
    >>> plan.method, plan.sizes
    ('simplex', {'enumerated': 64})
    """

    formulation: str
    method: str
    oracle: str
    components: int
    sizes: dict[str, int]
    reasons: dict[str, str]

    def _table(self) -> TextTable:
        rows = [
            *map(list, self.reasons.items()),
            ["the algorithm is", self.method],
            ["the oracle uses", self.oracle],
        ]
        split = (
            f", on {self.components} components. For the largest:" if self.components > 1 else ""
        )
        return TextTable(f"Formulation: {self.formulation}{split}", rows)


def explain(model: EmpiricalModel, *, formulation: str = "auto", tol: float = 1e-7) -> Plan:
    """Say which formulation `contextual_fraction` would choose, and why.

    The formulations give the same value, but at very different costs on a large scenario. This
    compares their estimated sizes and times, without solving.

    Parameters
    ----------
    model : EmpiricalModel
        The table that would be measured.
    formulation : {"auto", "enumerated", "tree", "folded", "columns", "splitting"}, default "auto"
        How the linear program is posed, as described in the manual's page on formulations.
    tol : float, default 1e-7
        The accuracy that would be asked for. A looser one favours splitting.

    Returns
    -------
    Plan
        The choice and the reasons for it, which print as a table.

    Raises
    ------
    TooLargeError
        If the problem is past the size limits.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.explain(cm.catalog.n_cycle(100)).formulation
    'tree'
    """
    require_model(model)
    problem = FractionProblem(model.scenario.cover, model.vector, formulation, prepare(tol=tol))
    largest = max(problem.components, key=lambda component: component.choice.size)
    chosen, sizes, reasons = largest.choice
    simplex = not chosen.is_iterative and tuned(DEFAULT, chosen.build()).method == "primal"
    method = "simplex" if simplex else "interior point"
    if isinstance(chosen, Splitting):
        method = "splitting"
    oracle = largest.check.oracle.method.name
    return Plan(problem.formulation, method, oracle, len(problem.components), sizes, reasons)
