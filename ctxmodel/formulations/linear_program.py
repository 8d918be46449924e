"""LinearProgram: a program as users get it, with its renderings and files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ctxmodel.core.errors import InvalidInputError
from ctxmodel.support.atomic import PathLike, replacing
from ctxsolvers.errors import SolverNotice, warn
from ctxsolvers.program import Program


class LinearProgram(Program):
    """A linear or mixed-integer program that renders to Pyomo, CVXPY, LP and MPS.

    `primal`, `dual` and `inequality_program` return one for you to extend and solve yourself. Such
    a solve is not checked. Variables and constraints come in named blocks.

    Attributes
    ----------
    variables : sequence of Variables
        The blocks of variables, each with a ``name``, a ``size``, bounds ``lower`` and ``upper``,
        and a flag ``integer``.
    constraints : sequence of Constraints
        The blocks of constraints, each with a ``name``, a ``sense``, a right-hand side ``rhs``, and
        ``terms``, which maps the names of blocks of variables to sparse matrices.
    objective : mapping of str to numpy.ndarray
        The objective's coefficients, by block of variables.
    maximise : bool
        Whether the objective is maximised.
    offset : float
        The objective's constant term.
    name : str
        The program's name.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> cm.primal(cm.catalog.bell_table())
    <LinearProgram noncontextual_fraction: maximise over b[16]; subject to events[16] <=>
    """

    def to_pyomo(self) -> Any:
        """Render the program as a new Pyomo model.

        Returns
        -------
        pyomo.environ.ConcreteModel
            A model with a component named after each block, and ``objective``.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> m = cm.primal(cm.catalog.bell_table()).to_pyomo()
        >>> len(m.b), len(m.events), m.objective.sense.name
        (16, 16, 'maximize')
        """
        from ctxsolvers.pyomo.render import to_pyomo

        return to_pyomo(self)

    def to_cvxpy(self) -> Any:
        """Render the program as a new CVXPY problem.

        Returns
        -------
        cvxpy.Problem
            A problem whose variables (``var_dict``) and constraints' labels have the blocks' names.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> problem = cm.primal(cm.catalog.bell_table()).to_cvxpy()
        >>> round(float(problem.solve(solver="HIGHS")), 6), problem.var_dict["b"].shape
        (0.75, (16,))
        """
        from ctxsolvers.cvxpy.render import render

        return render(self).problem(self.maximise)

    def write(self, path: PathLike) -> None:
        """Write the program to an LP or MPS file.

        Names in the file are a block's name and an index, never the scenario's labels. MPS has no
        portable way to maximise, so a maximisation is written as the minimisation of the negated
        objective, with a `SolverNotice`. An LP file keeps the sense.

        Parameters
        ----------
        path : str or path-like
            The file to create or replace. Its suffix, ``.lp`` or ``.mps``, chooses the format.

        Raises
        ------
        InvalidInputError
            If the suffix is neither of those, or the file cannot be written.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> from pathlib import Path
        >>> cm.primal(cm.catalog.bell_table()).write("bell.lp")
        >>> "b(15)" in Path("bell.lp").read_text()
        True
        """
        suffix = Path(path).suffix.lower()
        if suffix not in (".lp", ".mps"):
            raise InvalidInputError(
                f"cannot tell the format of {path}: end its name with .lp or .mps"
            )
        program, options = self, {"symbolic_solver_labels": True}
        if suffix == ".mps":  # GLPK refuses the section that gives a sense, and CBC ignores it
            options["skip_objective_sense"] = True
            if self.maximise:
                costs = {name: -cost for name, cost in self.objective.items()}
                program = replace(self, objective=costs, offset=-self.offset, maximise=False)
                warn(
                    f"MPS has no portable way to maximise, so {path} minimises the negated "
                    "objective: its optimum is minus this program's",
                    SolverNotice,
                )
        with replacing(path) as scratch:
            program.to_pyomo().write(str(scratch), io_options=options)
