"""How measurements and outcomes stand in a formula, so that each reads back as itself."""

import json
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import lru_cache

from ctxmodel.core.scenario import Scenario

_ESCAPES = {sign: f"\\{sign}" for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_TO_LATEX = str.maketrans(_ESCAPES)
_FROM_LATEX = {escape: sign for sign, escape in _ESCAPES.items()}
_PLAIN_NAME = re.compile(r"[^\W\d_]\w*'*")
_PLAIN_OUTCOME = re.compile(r"[-+]|[-+]?[^\W_]+")


def quoted_text(token: str) -> str:
    """What stands inside double quotes, or inside LaTeX's command for text."""
    if token.startswith('"'):
        return str(json.loads(token, strict=False))
    inside = token.partition("{")[2].removesuffix("}")
    escapes = "|".join(map(re.escape, _FROM_LATEX))
    return re.sub(escapes, lambda found: _FROM_LATEX[found[0]], inside)


def _words(names: Iterable[Hashable], numbers_as: str = "") -> dict[Hashable, str]:
    """A different word for each name. Strings have the first claim on their own text."""
    words: dict[Hashable, str] = {}
    taken: set[str] = set()
    for name in sorted(names, key=lambda name: not isinstance(name, str) or name.isdecimal()):
        word = " ".join(str(name).split())
        if word.isdecimal() and numbers_as + word not in taken:
            word = numbers_as + word
        while word in taken:
            word += "'"
        words[name] = word
        taken.add(word)
    return words


def _latex(word: str) -> str:
    if indexed := re.fullmatch(r"([A-Za-z])([0-9]+)", word):
        return f"{indexed[1]}_{{{indexed[2]}}}"
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    return _latex_text(word)


def _latex_text(word: str) -> str:
    return rf"\textrm{{{word.translate(_TO_LATEX)}}}"


def _quoted_unless(plain: re.Pattern[str], word: str) -> str:
    return word if plain.fullmatch(word) else json.dumps(word, ensure_ascii=False)


class Spelling:
    """The words for one scenario's names. A measurement called 2 is written x2, like a name."""

    def __init__(self, scenario: Scenario) -> None:
        self._names = _words(scenario.measurements, numbers_as="x")
        alphabets = {repr(own): _words(own) for own in scenario.outcomes.values()}
        self._outcomes = {x: alphabets[repr(own)] for x, own in scenario.outcomes.items()}
        # A name's own text serves too, where that is not the word for another name.
        self.measurements: Mapping[str, Hashable] = {str(x): x for x in scenario.measurements} | {
            word: x for x, word in self._names.items()
        }

    def outcomes(self, name: Hashable) -> dict[str, Hashable]:
        """A measurement's outcomes, by their words."""
        return {word: label for label, word in self._outcomes[name].items()}

    def correlator(self, names: Sequence[Hashable]) -> str:
        return f"<{self._listed(names)}>"

    def probability(self, outcome: Mapping[Hashable, Hashable], copy: int = 1) -> str:
        """``copy`` tells apart the contexts that list the same measurements in the same order."""
        words = [_quoted_unless(_PLAIN_OUTCOME, self._outcomes[x][o]) for x, o in outcome.items()]
        joint = "".join(words) if all(len(word) == 1 for word in words) else " ".join(words)
        return f"p({joint}|{self._listed(outcome)}{_copy_text(copy)})"

    def latex_correlator(self, names: Sequence[Hashable]) -> str:
        return rf"\langle {' '.join(_latex(self._names[x]) for x in names)} \rangle"

    def latex_probability(self, outcome: Mapping[Hashable, Hashable], copy: int = 1) -> str:
        def latex(word: str) -> str:
            if re.fullmatch(r"[-+][0-9]*", word):  # braces keep a sign from spacing as an operator
                return f"{{{word}}}"
            return word if re.fullmatch(r"[A-Za-z]|[0-9]+", word) else _latex_text(word)

        joint = ",".join(latex(self._outcomes[x][o]) for x, o in outcome.items())
        names = ",".join(_latex(self._names[x]) for x in outcome)
        return rf"p({joint} \mid {names}{_copy_text(copy)})"

    def _listed(self, names: Iterable[Hashable]) -> str:
        return " ".join(_quoted_unless(_PLAIN_NAME, self._names[x]) for x in names)


def _copy_text(copy: int) -> str:
    return f"; {copy}" if copy > 1 else ""


def spelling_of(scenario: Scenario) -> Spelling:
    """A scenario's spelling. The last is kept, since a file may have many lines on one scenario."""
    return _kept(id(scenario), scenario)


@lru_cache(1)
def _kept(identity: int, scenario: Scenario) -> Spelling:
    # Equal scenarios can be spelt differently, as 1 and 1.0 are, so the identity is in the key.
    return Spelling(scenario)
