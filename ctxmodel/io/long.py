"""Tables with a row per event, or per trial: settings, outcomes, and perhaps a count."""

from collections.abc import Sequence

from ctxmodel.core.errors import DataNotice, InvalidInputError, warn
from ctxmodel.core.scenario import Names
from ctxmodel.io import cells, headers
from ctxmodel.io.assemble import Entry, Reading, Row
from ctxmodel.io.sheet import Record, Sheet
from ctxmodel.io.wide import settings_in


class LongTable:
    """Which columns of a sheet hold settings, outcomes and the count."""

    def __init__(self, sheet: Sheet, free: list[int], reading: Reading) -> None:
        self._sheet = sheet
        given = {
            "settings": reading.settings,
            "outcomes": reading.outcomes,
            "count": reading.count and [reading.count],
        }
        named = {
            key: [sheet.find(name, f"--{key}") for name in names or ()]
            for key, names in given.items()
        }
        taken = [i for columns in named.values() for i in columns]
        if len(set(taken)) < len(taken):
            raise InvalidInputError(
                "a column is named twice among --settings, --outcomes and --count"
            )

        def declared(*roles: str) -> list[int]:
            found = [i for i in free if i not in taken and headers.role(sheet.header[i]) in roles]
            return headers.by_party(sheet.header, found)

        settings, outcomes = (
            named["settings"] or declared("setting", "context"),
            named["outcomes"] or declared("outcome"),
        )
        self._count = named["count"] or declared("count")
        if len(self._count) > 1:
            raise InvalidInputError(
                f"any of {sheet.names(self._count)} could be the count: name one with --count"
            )
        rest = headers.by_party(
            sheet.header, [i for i in free if i not in settings + outcomes + self._count]
        )
        if rest and len(rest) == len(settings + outcomes) and not (settings and outcomes):
            settings, outcomes, rest = settings or rest, outcomes or rest, []
        if not (settings and outcomes):
            raise InvalidInputError(
                f"cannot tell settings from outcomes in the columns {sheet.names()}. Name them in "
                "the order of the parties, as in --settings x,y --outcomes a,b, with --count if "
                "a row is not one trial. A wide table needs outcome headers such as 00 or +-."
            )
        self.by_party = [headers.role(sheet.header[i]) for i in settings] != ["context"]
        if len(outcomes) not in (1, len(settings)) and self.by_party:
            raise InvalidInputError(
                f"the settings ({sheet.names(settings)}) and the outcomes "
                f"({sheet.names(outcomes)}) need a column each per party: name them with "
                "--settings and --outcomes"
            )
        self._settings, self._outcomes = settings, self._paired(settings, outcomes, reading)
        self._unused = rest
        self.columns = [*settings, *self._outcomes, *self._count]

    def _paired(self, settings: list[int], outcomes: list[int], reading: Reading) -> list[int]:
        """The outcome columns in the settings' order, where their headers name the same parties."""
        header = self._sheet.header
        by_name = {headers.party(header[i]): i for i in outcomes}
        wanted = [headers.party(header[i]) for i in settings]
        if sorted(wanted) == sorted(by_name) and not (reading.settings and reading.outcomes):
            return [by_name[name] for name in wanted]
        return outcomes

    def rows(self, records: Sequence[Record]) -> list[Row]:
        """One experiment's rows."""
        sheet, split = self._sheet, len(self._settings)
        rows: dict[Names, Row] = {}
        for record in records:
            if self._count and record.cells[0].casefold() in ("total", "sum"):
                continue
            settings = settings_in(sheet, record, self._settings, self.by_party)
            outcome = self._outcome(
                record.cells[split : split + len(self._outcomes)], len(settings), record.line
            )
            text, column = (
                (record.cells[-1], self._count[0]) if self._count else ("1", self._outcomes[0])
            )
            entry = Entry(outcome, text, sheet.place(record.line, column), record.times)
            rows.setdefault(settings, Row(settings, [], record.line)).entries.append(entry)
        self._remark(list(rows.values()))
        return list(rows.values())

    def _outcome(self, texts: Sequence[str], size: int, line: int) -> Names:
        if len(texts) == 1:
            outcome = headers.joint_outcome(texts[0], size)
        else:
            outcome = tuple(cells.label(text.casefold()) for text in texts if text)
        if len(outcome) != size:
            raise InvalidInputError(
                f"line {line} has {len(outcome)} outcomes for {size} measurements. If a detector "
                "did not click, write that as an outcome of its own: dropping the trial would "
                "bias the result."
            )
        return outcome

    def _remark(self, rows: list[Row]) -> None:
        """Stop, or give notice, where the columns left unread could change the meaning."""
        unused = self._sheet.names(self._unused)
        repeats = any(
            sum(e.times for e in row.entries) > len({e.outcome for e in row.entries})
            for row in rows
        )
        if self._unused and not self._count and not repeats:
            raise InvalidInputError(
                f"every event has one row, so these look like counts rather than trials: name the "
                f"column that holds them, among {unused}, with --count"
            )
        if self._count and repeats:
            warn(
                "added up rows with the same settings and outcomes; --group-by keeps experiments "
                "apart",
                DataNotice,
            )
        if self._unused:
            meaning = "" if self._count else ", and read each row as one trial"
            warn(f"ignored the columns {unused}{meaning}", DataNotice)
