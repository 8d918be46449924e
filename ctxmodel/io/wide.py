"""Tables as papers print them: a row per context and a column per joint outcome."""

import math
import re
from collections.abc import Sequence

from ctxmodel.core.display import names_text
from ctxmodel.core.errors import DataNotice, InvalidInputError, warn
from ctxmodel.core.scenario import Names
from ctxmodel.io import cells, headers
from ctxmodel.io.assemble import Entry, Reading, Row
from ctxmodel.io.sheet import Record, Sheet


class WideTable:
    """Which columns of a sheet hold settings, and which joint outcome each other one holds."""

    def __init__(self, sheet: Sheet, settings: list[int], outcomes: dict[int, Names]) -> None:
        self._sheet, self._settings, self._outcomes = sheet, settings, outcomes
        self.by_party = [headers.role(sheet.header[i]) for i in settings] != ["context"]
        self.columns = [*settings, *outcomes]
        seen: dict[Names, int] = {}
        for i, outcome in outcomes.items():
            if seen.setdefault(outcome, i) != i:
                raise InvalidInputError(
                    f"the columns {sheet.names([seen[outcome], i])} name the same outcome: keep one"
                )

    @classmethod
    def detect(cls, sheet: Sheet, free: list[int], reading: Reading) -> "WideTable | None":
        """Read the header as a wide table's, if it can be one."""
        header = sheet.header
        if reading.settings:
            settings = [sheet.find(name, "--settings") for name in reading.settings]
        else:
            found = [i for i in free if headers.role(header[i]) in ("setting", "context")]
            found = found or _undeclared_settings(header, free)
            settings = headers.by_party(header, found)
        rest = [i for i in free if i not in settings]
        if not settings or len(rest) < 2:
            return None
        outcomes = {i: headers.joint_outcome(header[i]) for i in rest}
        listed = headers.role(header[settings[0]]) == "context"
        outcomes = _with_leading_zeros(header, outcomes, None if listed else len(settings))
        symbolic = {i: o for i, o in outcomes.items() if _is_symbolic(o)}
        if len(symbolic) > 1:
            # Beside 00 and 01, a word is a remark. Beside 00 and +0, an "x0" may be an outcome.
            letters = {x for o in symbolic.values() for x in o}
            kept = {
                i: o
                for i, o in outcomes.items()
                if i in symbolic
                or (
                    len(o) <= max(map(len, symbolic.values()))
                    and (letters & set(o) or len(set(o)) == 1 < len(o))
                )
            }
        else:
            size = min(map(len, outcomes.values())) if listed else len(settings)
            kept = {i: o for i, o in outcomes.items() if len(o) == size}
            if not _is_plausible(list(kept.values())) or any(
                headers.role(header[i]) for i in kept if size > 1
            ):
                return None
        if not listed and any(len(o) != len(settings) for o in kept.values()):
            odd = next(i for i, o in kept.items() if len(o) != len(settings))
            raise InvalidInputError(
                f"the header {header[odd]!r} gives {len(kept[odd])} outcomes, but the setting "
                f"columns are {sheet.names(settings)}. Name one column per party with --settings, "
                "and a column that tells experiments apart with --group-by."
            )
        if len(kept) < len(outcomes):
            warn(f"ignored the columns {sheet.names(i for i in rest if i not in kept)}", DataNotice)
        if not reading.settings and settings != sorted(settings):
            warn(
                f"read the outcomes in a header in the order {sheet.names(settings)}; --settings "
                "gives another",
                DataNotice,
            )
        if len({len(o) for o in kept.values()}) == 1:
            possible = math.prod(len(set(column)) for column in zip(*kept.values(), strict=True))
            if len(kept) < possible:
                warn(
                    f"only {len(kept)} of {possible} joint outcomes have a column; the rest are "
                    "read as 0",
                    DataNotice,
                )
        return cls(sheet, settings, kept)

    def rows(self, records: Sequence[Record]) -> list[Row]:
        """One experiment's rows."""
        rows: list[Row] = []
        lines: dict[Names, int] = {}
        for record in records:
            if record.cells[0].casefold() in ("total", "sum"):
                continue
            settings = settings_in(self._sheet, record, self._settings, self.by_party)
            if self.by_party and (settings in lines or record.times > 1):
                raise InvalidInputError(
                    f"the settings ({names_text(settings)}) of line "
                    f"{lines.get(settings, record.line)} come again. Add such rows together, or "
                    "tell experiments apart with --group-by."
                )
            lines[settings] = record.line
            rows += [
                Row(settings, self._entries(record, len(settings)), record.line)
            ] * record.times
        return rows

    def _entries(self, record: Record, size: int) -> list[Entry]:
        entries = []
        texts = record.cells[len(self._settings) :]
        for (column, outcome), text in zip(self._outcomes.items(), texts, strict=True):
            place = self._sheet.place(record.line, column)
            if len(outcome) == size:
                entries.append(Entry(outcome, text, place))
            elif text:
                raise InvalidInputError(
                    f"{place} is for {len(outcome)} measurements, but the row's context has "
                    f"{size}: separate names with spaces, and leave other sizes' cells empty"
                )
        return entries


def settings_in(sheet: Sheet, record: Record, columns: list[int], by_party: bool) -> Names:
    """A record's first cells: a setting per party, or the measurements of its context."""
    for column, cell in zip(columns, record.cells, strict=False):
        if re.fullmatch(r"(?i)|nan|n/a|null|-?inf(inity)?|#\S+[!?]|#N/A", cell):
            raise InvalidInputError(
                f"{sheet.place(record.line, column)} is {cell or 'empty'}: fill in the setting"
            )
    if by_party:
        return tuple(map(cells.label, record.cells[: len(columns)]))
    return context_names(record.cells[0])


def context_names(cell: str) -> Names:
    """The measurements that a ``context`` cell lists."""
    words = cells.split_words(re.sub(r"^[({\[](.*)[)}\]]$", r"\1", cell), ",;")
    return tuple(cells.unquoted(word) or word for word in words)


def _is_symbolic(outcome: Names) -> bool:
    return bool(outcome) and all(isinstance(x, int) or x in ("+", "-") for x in outcome)


def _is_plausible(outcomes: list[Names]) -> bool:
    """Whether headers made of letters are most of the combinations of some alphabets."""
    alphabets = [len(set(column)) for column in zip(*outcomes, strict=True)]
    return (
        len(outcomes) > 1
        and min(alphabets, default=0) > 1
        and 2 * len(outcomes) > math.prod(alphabets)
    )


def _undeclared_settings(header: Sequence[str], free: list[int]) -> list[int]:
    """The columns left over once those that read as joint outcomes are taken out."""
    outcomes = {i: headers.joint_outcome(header[i]) for i in free}
    if sum(map(_is_symbolic, outcomes.values())) > 1:
        signs = {x for o in outcomes.values() if _is_symbolic(o) for x in o} & {"+", "-"}
        return [i for i in free if not _is_symbolic(outcomes[i]) and not signs & set(outcomes[i])]
    for size in range(2, len(free) - 2):
        for settings in ([i for i in free if len(outcomes[i]) != size], free[:size], free[-size:]):
            rest = [outcomes[i] for i in free if i not in settings]
            if len(settings) == size and {len(o) for o in rest} == {size} and _is_plausible(rest):
                return settings
    return []


def _with_leading_zeros(
    header: Sequence[str], outcomes: dict[int, Names], size: int | None
) -> dict[int, Names]:
    """Spreadsheets turn the headers 00 and 01 into 0 and 1."""
    digits = {i: header[i] for i in outcomes if header[i].isdigit()}
    longest = max(map(len, digits.values()), default=0)
    if size not in (None, longest) or any(re.match(r"0\d", text) for text in digits.values()):
        return outcomes
    return outcomes | {i: headers.joint_outcome(text, longest) for i, text in digits.items()}
