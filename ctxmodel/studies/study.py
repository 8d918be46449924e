"""Study: the rows of a comparison of solvers, and their summaries."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ctxmodel.core.display import Displayed, TextTable, inert, plural
from ctxmodel.studies.store import KEY
from ctxmodel.studies.summary import ranking, scores
from ctxmodel.support.atomic import PathLike, write_text
from ctxmodel.support.extras import require

COLUMNS = (
    *KEY,
    "family",
    "size",
    "formulation_used",
    "verdict",
    "status",
    "value",
    "known",
    "error",
    "gap",
    "primal_residual",
    "dual_residual",
    "build_seconds",
    "solve_seconds",
    "solver_seconds",
    "iterations",
    "rows",
    "columns",
    "nonzeros",
    "peak_memory_mb",
    "solver_version",
    "machine",
    "tol",
    "time_limit",
    "message",
    "repair_seconds",
)


@dataclass(frozen=True, repr=False)
class Study(Displayed):
    """The results of `compare_solvers`, which print as a ranking.

    Attributes
    ----------
    rows : tuple of dict
        A dict per run, with its settings, ``verdict``, ``value``, errors, times and sizes. The
        manual's page on comparing solvers lists the keys.
    environment : mapping of str to str
        The machine, and the versions of Python and the main packages.

    Examples
    --------
    >>> import ctxmodel as cm
    >>> once = dict(solvers=["highs"], interfaces=["direct"], sides=["primal"], repeats=1)
    >>> study = cm.compare_solvers({"bell": cm.catalog.bell_table()}, **once)
    >>> study.rows[0]["instance"], study.rows[0]["verdict"]
    ('bell', 'solved')
    """

    rows: tuple[dict[str, Any], ...]
    environment: Mapping[str, str]

    def to_dataframe(self) -> Any:
        """Give the rows as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row per run, and a column per key of ``rows``.

        Raises
        ------
        ImportError
            If the extra ``pandas`` is not installed.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> once = dict(solvers=["highs"], interfaces=["direct"], sides=["primal"], repeats=1)
        >>> study = cm.compare_solvers({"bell": cm.catalog.bell_table()}, **once)
        >>> study.to_dataframe()["verdict"].tolist()
        ['solved']
        """
        return require("pandas", "pandas").DataFrame(list(self.rows), columns=list(COLUMNS))

    def write_csv(self, path: PathLike) -> None:
        """Save the rows as a CSV file.

        Text that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        path : str or path-like
            The file to create or replace.

        Raises
        ------
        InvalidInputError
            If the file cannot be written.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> from pathlib import Path
        >>> once = dict(solvers=["highs"], interfaces=["direct"], sides=["primal"], repeats=1)
        >>> study = cm.compare_solvers({"bell": cm.catalog.bell_table()}, **once)
        >>> study.write_csv("rows.csv")
        >>> Path("rows.csv").read_text().splitlines()[1].split(",")[:3]
        ['bell', 'highs', 'direct']
        """
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(COLUMNS)
        writer.writerows([inert(row.get(column)) for column in COLUMNS] for row in self.rows)
        write_text(path, text.getvalue())

    def write_html(self, path: PathLike) -> None:
        """Save the report as one self-contained HTML page.

        It has the ranking, charts, the runs that were not solved, and the machine and versions. The
        charts are left out unless the extra ``plot`` is installed.

        Parameters
        ----------
        path : str or path-like
            The file to create or replace.

        Raises
        ------
        InvalidInputError
            If the file cannot be written.

        Examples
        --------
        >>> import ctxmodel as cm
        >>> from pathlib import Path
        >>> once = dict(solvers=["highs"], interfaces=["direct"], sides=["primal"], repeats=1)
        >>> study = cm.compare_solvers({"bell": cm.catalog.bell_table()}, **once)
        >>> study.write_html("report.html")
        >>> "<h1>Solver study</h1>" in Path("report.html").read_text(encoding="utf-8")
        True
        """
        from ctxmodel.studies.report import page

        write_text(path, page(self.rows, self.environment))

    def _table(self) -> TextTable:
        instances = len({row["instance"] for row in self.rows})
        return TextTable(
            f"Solver study: {plural(len(self.rows), 'run')} on {plural(instances, 'instance')}",
            ranking(scores(self.rows)),
        )
