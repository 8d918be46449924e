"""Which measurements and outcomes the words of an inequality name."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence, Set
from string import ascii_lowercase
from typing import Any, NamedTuple

from ctxmodel.core.text.grammar import PlaceError
from ctxmodel.core.text.spelling import quoted_text

# One measurement in a run such as a1b2 or A'B_{0}: a letter, any index, and any primes.
_PIECE = re.compile(r"([^\W\d_²³¹⁰⁴-⁹])('*)(_?[0-9]+|_\{[^\W_]+\}|_[A-Za-z]+(?![_A-Za-z]))?('*)")
_SETTING = re.compile(r"-?[0-9]+\.?[0-9]*°?")
_WHOLE_NAME = re.compile(r"\\?[^\W\d_][\w^]*'*|[a-z]-?[0-9.]+°?")
_AS_TYPED = str.maketrans("′’−–₀₁₂₃₄₅₆₇₈₉", "''--0123456789")


class Named(NamedTuple):
    """Some measurements, and whether they were given as the numbers of parties' settings."""

    names: tuple[Hashable, ...]
    is_numbered: bool = False


def _is_quoted(token: Any) -> bool:
    return bool(token.type.startswith("QUOTED"))


def _text(token: Any) -> str:
    if not _is_quoted(token):
        return str(token).translate(_AS_TYPED)
    try:
        return quoted_text(token)
    except ValueError:
        raise PlaceError("a backslash in quotes must be doubled", token.start_pos) from None


def _pieces(word: str) -> list[str] | None:
    """A word as a run of one-letter names, with primes after the index, if it is such a run."""
    found = list(_PIECE.finditer(word))
    if sum(len(piece[0]) for piece in found) < len(word):
        return None
    return [f"{piece[1]}{piece[3] or ''}{piece[2]}{piece[4]}" for piece in found]


def _forms(word: str) -> list[str]:
    """The names that a word may stand for, likeliest first. We print a1 in LaTeX as a_{1}."""
    unbraced = word.replace("{", "").replace("}", "")
    joined = re.sub(r"_(?=[0-9])", "", unbraced)
    return [joined, unbraced] if "{" in word else [word, joined]


def _has_index(name: Hashable) -> bool:
    return bool(re.search(r"[0-9_]", str(name)))


class Vocabulary:
    """Reads names against a scenario's words, or against the rest of the text if there is none."""

    def __init__(self, known: Mapping[str, Hashable] | None, tree: Any) -> None:
        self._known = known
        # A word that is a whole name in a list of several, as in <left right>, is one everywhere.
        self._whole: set[str] = set()
        for items in [] if known else tree.find_pred(lambda node: node.data in _LISTS):
            words = [_text(token) for token in items.children[_LISTS[items.data]].children]
            if len(words) > 1 and not all(map(_is_indexed_run, words)):
                self._whole.update(words)
        self._spelt: dict[str, set[str]] = {}
        self._uses = Counter[Hashable]()
        self._bare: list[tuple[Any, tuple[Hashable, ...]]] = []

    def is_in_scenario(self, word: str) -> bool:
        return self._known is not None and word in self._known

    def knows(self, word: str) -> bool:
        """Whether a word names a measurement of the scenario, or of the text read so far."""
        return word in (self._known or self._uses)

    def word(self, token: Any) -> Named:
        """The measurements in a word that stands outside any list, such as a1b2 or E12."""
        word = _text(token)
        indexed = re.fullmatch(r"E_?\{?([0-9]{2,})\}?", word)
        if indexed and not _is_quoted(token) and not any(map(self.is_in_scenario, _forms(word))):
            return self._settings(indexed[1], token)
        names = self._names(token)
        self._bare.append((token, names))
        return Named(names)

    def listed(self, tokens: Sequence[Any]) -> Named:
        """The measurements in a list such as that of <a1 b1>. Numbers are settings of a, b, c, …"""
        words = [_text(token) for token in tokens]
        is_numbers = all(_SETTING.fullmatch(word) for word in words)
        if is_numbers and not all(map(self.is_in_scenario, words)):
            is_run = len(words) == 1 and words[0].isdigit()
            return self._settings(words[0] if is_run else words, tokens[0])
        return Named(tuple(x for token in tokens for x in self._names(token)))

    def _settings(self, settings: Sequence[str], token: Any) -> Named:
        if len(settings) > len(ascii_lowercase):
            raise PlaceError("parties are named a to z, so there are at most 26", token.start_pos)
        words = map("{}{}".format, ascii_lowercase, settings)
        return Named(tuple(self._name(word, token) for word in words), is_numbered=True)

    def _names(self, token: Any) -> tuple[Hashable, ...]:
        if token.type == "ITEM" and self.is_in_scenario(str(token)):
            return (self._name(str(token), token, is_literal=True),)
        word = _text(token)
        if _is_quoted(token):
            return (self._name(word, token, is_literal=True),)
        is_whole = word in self._whole or any(map(self.is_in_scenario, _forms(word)))
        pieces = None if is_whole else _pieces(word)
        if (
            pieces
            and self._known
            and not any(self.is_in_scenario(f) for p in pieces for f in _forms(p))
        ):
            pieces = None  # so that the error names the whole word
        if not pieces and not self._known and not _WHOLE_NAME.fullmatch(_forms(word)[0]):
            raise PlaceError(
                f"{word!r} is not the name of a measurement: put spaces around a sign, or quotes "
                "around an unusual name",
                token.start_pos,
            )
        return tuple(self._name(piece, token) for piece in pieces or [word])

    def _name(self, word: str, token: Any, is_literal: bool = False) -> Hashable:
        forms = [word] if is_literal else _forms(word)
        if self._known is not None:
            for form in forms:
                if form in self._known:
                    self._uses[self._known[form]] += 1
                    return self._known[form]
            words = ", ".join(list(dict.fromkeys(map(str, self._known.values())))[:12])
            raise PlaceError(
                f"unknown measurement {word!r}: the scenario has {words}", token.start_pos
            )
        name = word if is_literal else re.sub(r"_(?=[0-9])", "", forms[0])
        spellings = self._spelt.setdefault(name, set())
        spellings.add(forms[0])
        if len(spellings) > 1:
            raise PlaceError(
                f"{' and '.join(sorted(spellings))} could be one measurement or two: spell them "
                "alike, or give a scenario",
                token.start_pos,
            )
        self._uses[name] += 1
        return name

    def refuse_strays(self, joined: Set[Hashable], called: Sequence[Any]) -> None:
        """Refuse a word that is likelier to be a symbol or a remark than to name measurements.

        The ``joined`` names share a term with another, and the words ``called`` stand before a
        bracket. With a scenario, a stray word is simply unknown.
        """
        if self._known is not None or sum(self._uses.values()) <= len(self._uses) <= 1:
            return
        has_indices = any(map(_has_index, self._uses))
        letters = Counter(str(name)[:1] for name in self._uses)
        places = {token.start_pos for token in called}
        for token, names in self._bare:
            is_new = all(self._uses[x] == 1 for x in names) and len(names) < len(self._uses)
            is_lettered = not all(map(_has_index, names))
            # A letter before a bracket is a function, as in E[AB], unless it has a twin such as A'.
            is_function = token.start_pos in places and (len(names) > 1 or letters[token[0]] == 1)
            is_stray = (
                (is_lettered and has_indices)
                or (is_new and is_lettered and len(names) > 1)
                or (is_new and joined.isdisjoint(names))
                or (is_lettered and is_function)
            )
            if is_stray:
                raise PlaceError(
                    f"{str(token)!r} could be a symbol or a remark. Give a number in its place, "
                    "leave it out, or put measurements in brackets, as in <A B>",
                    token.start_pos,
                )


# Where a rule of the grammar has its list of measurements.
_LISTS = {"correlator": 1, "probability": 2}


def _is_indexed_run(word: str) -> bool:
    pieces = _pieces(word)
    return pieces is not None and all(map(_has_index, pieces))


def outcome_words(tokens: Sequence[Any], count: int) -> tuple[str, ...]:
    """A word for each of so many outcomes, which may be run together as in 01 or +1-1."""
    words = [
        _text(token) if _is_quoted(token) else re.sub(r"[{}]", "", token).replace("−", "-")
        for token in tokens
    ]
    if len(words) == 1 < count and not _is_quoted(tokens[0]):
        words = re.findall(r"[-+]1|.", words[0]) if len(words[0]) > count else list(words[0])
    if len(words) != count:
        raise PlaceError(
            f"this probability needs an outcome for each of its {count} measurements",
            tokens[0].start_pos,
        )
    return tuple(words)
