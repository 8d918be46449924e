"""Numbers and labels as people type them."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ctxmodel.core.errors import DataNotice, InvalidInputError, warn
from ctxmodel.core.numbers import to_number

_PLAIN = str.maketrans(
    {
        **dict.fromkeys("−–—‐‑", "-"),
        "⁄": "/",
        "’": "'",
        "\ufeff": None,
        "\u200b": None,
        "\x1a": None,
    }
)
# Outcomes that come first, so that they count as +1 in a correlator.
_POSITIVE_FIRST = [("+", "-"), ("p", "m"), ("plus", "minus"), ("u", "d"), ("up", "down"), (1, -1)]
# How far from 1 a row of floats that are printed in full may sum.
_FLOAT_ROUNDING = 1e-12


class Number(NamedTuple):
    """A printed number, and how far the true one may be from it by rounding."""

    value: Fraction
    rounding: float = 0.0


def clean(cell: str) -> str:
    """A cell less stray spaces, typographic signs and a spreadsheet's marks for text."""
    if not cell.isascii() or "\x1a" in cell:
        # Not superscripts, or 10² would become 102.
        parts = re.split("([⁰¹²³⁴-⁹]+)", cell)
        cell = "".join(
            p if i % 2 else unicodedata.normalize("NFKC", p) for i, p in enumerate(parts)
        ).translate(_PLAIN)
    cell = " ".join(cell.split())
    if quoted := re.fullmatch(r"""=?"(.*)"|'([^']*)'|'([-+=@\d].*)""", cell):
        return "".join(filter(None, quoted.groups())).strip()
    return cell


def label(cell: str) -> Hashable:
    """An outcome or a setting: an int where it is a whole number, and otherwise its text."""
    if re.fullmatch(r"[-+]?\d{1,18}([.,]\d*)?([eE][-+]?0?\d)?", cell):
        number = Decimal(cell.replace(",", "."))
        return int(number) if number == int(number) else f"{number.normalize():f}"
    return cell


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds what some program writes for a missing value."""
    return bool(re.fullmatch(r"(?i)|nan|n/?a|null|-?inf(inity)?|#\S+[!?]|#N/A", cell))


def alike_but_for_case(labels: Iterable[Hashable]) -> str:
    """The labels that differ from another only in letter case, listed for a message."""
    texts = set(map(str, labels))
    spellings = Counter(text.casefold() for text in texts)
    return ", ".join(sorted(text for text in texts if spellings[text.casefold()] > 1))


def split_words(text: str, separators: str) -> list[str]:
    """Words between separators or spaces.

    One in JSON's quotes keeps them, and may hold anything.
    """
    return re.findall(rf'"(?:[^"\\]|\\["\\/bfnrt]|\\u[0-9a-f]{{4}})*"|[^\s{separators}]+', text)


def unquoted(word: str) -> str | None:
    """The text of a word in JSON's quotes."""
    with suppress(ValueError):
        return str(json.loads(word)) if word.startswith('"') else None
    return None


def join_words(names: Iterable[Hashable], folded: bool = False) -> str:
    """Names between spaces, quoted unless they would read back as they are."""
    plain = r"-?[1-9]\d*|[a-z0+-]" if folded else r"[A-Za-z0-9_]+"
    words = (str(name) for name in names)
    return " ".join(
        w if re.fullmatch(plain, w, re.ASCII) else json.dumps(w).replace(" ", r"\u0020")
        for w in words
    )


def natural(name: Hashable) -> tuple[Any, ...]:
    """A sort key that puts numbers first, and x2 before x10."""
    text = str(name)
    if re.fullmatch(r"[-+]?\d+(\.\d+)?", text):
        return 0, float(text)
    return (
        1,
        [
            part.zfill(20) if part.isdigit() else part
            for part in re.split(r"(\d+)", text.casefold())
        ],
        text,
    )


def in_order(outcomes: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Outcome labels in an order that does not depend on the file's."""
    found = set(outcomes)
    for pair in _POSITIVE_FIRST:
        if found == set(pair):
            return pair
    return tuple(sorted(found, key=natural))


def parse_number(cell: str, decimal: str) -> Number | None:
    """Read a cell given the decimal mark. The other mark, or a space, may group thousands."""
    if cell.isascii() and cell.isdigit() and len(cell) < 30:
        return Number(Fraction(int(cell)))
    scale = Fraction(1, 100) if cell.endswith("%") else Fraction(1)
    text = cell.removesuffix("%").strip()
    group = "[, ']" if decimal == "." else "[. ']"
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{decimal}]\d*)?", text):
        text = re.sub(group, "", text)
    if decimal == "," and "." in text:
        return None
    text = text.replace(decimal, ".")
    try:
        value = Fraction(to_number(text)) * scale
    except ValueError:
        return None
    if abs(value) > 10**300:
        return None
    if "/" in text or (scale == 1 and not re.search("[.eE]", text)):
        return Number(value)
    last_digit = 10.0 ** min(0, int(Decimal(text).as_tuple().exponent))
    # 0.5 is more often exact than rounded to one place, so it is allowed no more than 0.50 is.
    return Number(value, min(last_digit * float(scale), 0.01) / 2)


def is_number(cell: str) -> bool:
    return bool(parse_number(cell, ".") or parse_number(cell, ","))


def readings(cells: Sequence[tuple[str, str]], decimal: str | None) -> dict[str, list[Number]]:
    """The numbers in ``(text, place)`` cells under each decimal mark that fits them all."""
    found, failures = {}, []
    for mark in [decimal] if decimal else [".", ","]:
        numbers = [parse_number(text, mark) for text, _ in cells]
        if None in numbers:
            failures.append(numbers.index(None))
        else:
            found[mark] = [number for number in numbers if number is not None]
    if not found:
        text, place = cells[max(failures)]
        raise InvalidInputError(
            f"{place}: {text!r} is not a number, or not written like the others. "
            "Write a count, a decimal or a fraction such as 3/8."
        )
    return found


def within_rounding(row: Sequence[Number]) -> bool:
    """Whether a row sums to 1, as far as its printed digits can tell."""
    slack = min(sum(number.rounding for number in row), 0.05)
    return abs(float(sum(number.value for number in row)) - 1) <= slack + _FLOAT_ROUNDING


def renormalised(rows: Sequence[Sequence[Number]], places: Sequence[str]) -> list[list[Any]]:
    """Rows of probabilities, with those that are off by printed rounding scaled to sum to 1."""
    table: list[list[Any]] = []
    repaired = []
    for row, place in zip(rows, places, strict=True):
        total = sum((number.value for number in row), Fraction(0))
        if not within_rounding(row):
            raise InvalidInputError(
                f"{place} sums to {float(total):.10g}, which is further from 1 than rounding "
                "explains: give probabilities that sum to 1, or whole counts"
            )
        if total != 1 and abs(total - 1) < _FLOAT_ROUNDING:  # floats, printed in full
            table.append([float(number.value) for number in row])
            continue
        table.append([number.value / total for number in row])
        if total != 1:
            repaired.append((abs(total - 1), place, total))
    if repaired:
        _, place, total = max(repaired)
        warn(
            f"renormalised {len(repaired)} of {len(rows)} rows that were off by printed rounding; "
            f"the furthest, {place}, sums to {float(total):.10g}",
            DataNotice,
        )
    return table
