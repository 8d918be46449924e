"""What a column's header says about it."""

import re
from collections.abc import Sequence

from ctxmodel.core.scenario import Names
from ctxmodel.io.cells import label, split_words, unquoted

_ROLES = {
    "setting": {
        "setting",
        "settings",
        "input",
        "inputs",
        "basis",
        "question",
        "measurement",
        "angle",
    },
    "outcome": {"outcome", "outcomes", "output", "outputs", "result", "results", "answer"},
}
_COUNTS = {
    "n", "count", "counts", "coincidences", "frequency", "freq", "shots", "events", "occurrences",
    "p", "prob", "probability", "probabilities",
}  # fmt: skip
_PEOPLE = {"alice": "a", "bob": "b", "charlie": "c", "carol": "c", "dave": "d"}


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|'s\b", " ", header).casefold()
    for word in ("setting", "outcome"):
        spaced = re.sub(f"({word}s?)", r" \1 ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def role(header: str) -> str | None:
    """``context``, ``setting``, ``outcome``, ``count`` or ``total``, if the header says so."""
    whole = header.casefold()
    if whole in ("context", "contexts"):
        return "context"
    if whole in ("total", "sum"):
        return "total"
    if whole in _COUNTS:
        return "count"
    words = set(_words(header))
    return next((name for name in ("outcome", "setting") if words & _ROLES[name]), None)


def party(header: str) -> str:
    """The header less the word for its role: ``a`` for ``setting_a`` and ``Alice's outcome``."""
    words = [w for w in _words(header) if not any(w in known for known in _ROLES.values())]
    return " ".join(_PEOPLE.get(word, word) for word in words)


def by_party(headers: Sequence[str], columns: Sequence[int]) -> list[int]:
    """The columns in the order of their parties, where those are lettered or numbered."""
    tags = {i: party(headers[i]) for i in columns}
    if len(set(tags.values())) == len(tags) and all(
        re.fullmatch(r"[a-z]|[a-z]? ?\d+", t) for t in tags.values()
    ):
        return sorted(columns, key=lambda i: (len(tags[i]), tags[i]))
    return list(columns)


def joint_outcome(text: str, size: int | None = None) -> Names:
    """The outcomes in ``00``, ``+-``, ``pm``, ``0 2``, ``N_01`` or ``p(+1,-1)``.

    Knowing their number, ``size``, restores the zeros that a spreadsheet drops from ``01``.
    """
    if wrapped := re.fullmatch(
        r"(?i)[a-z]*\s*[(\[{](.+)[)\]}]|[npc]_(.+)|[npc] ?([-+\d][-+\d, ]+)", text
    ):
        text = "".join(filter(None, wrapped.groups()))
    words = split_words(text, ",;|/_")
    if len(words) == 1 and size != 1 and unquoted(words[0]) is None:
        word = words[0].zfill(size or 0) if words[0].isdigit() else words[0]
        words = (
            re.findall(r"[-+]1", word)
            if re.fullmatch(r"([-+]1)+", word) and size != len(word)
            else list(word)
        )
    return tuple(unquoted(word) or label(word.casefold()) for word in words)
