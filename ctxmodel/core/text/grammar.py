"""The grammar of an inequality, in plain text or LaTeX, and errors that point at a place in it."""

from functools import cache
from typing import Any

from ctxmodel.core.errors import InvalidInputError

QUOTED = (
    r'"(?:\\.|[^"\\])*"|\\(?:textrm|text|mathrm)\{(?:\\text[a-z]+\{\}|\\[\^~]\{\}|\\.|[^{}\\])*\}'
)

# A "<" opens a bracket if a ">" follows before any other relation, and is a relation otherwise. The
# bracket holds a sum if it has a spaced sign or another bracket, and otherwise a list of names.
_GRAMMAR = r"""
start: [LABEL] (expression | comparison | absolute)
expression: sum
comparison: sum (AT_MOST | AT_LEAST | LESS | GREATER) sum
absolute: BAR sum _BAR (AT_MOST | LESS) sum

sum: [SIGN] product (SIGN [SIGN] product)*
product: factor ([TIMES | DIVIDE] factor)*
?factor: atom | power
power: atom POWER [SIGN] atom
?atom: NUMBER | WORD | QUOTED | group | root | fraction | mean | correlator | probability
group: LPAR sum ")" | LSQB sum "]" | LBRACE sum _RBRACE
root: ROOT atom
fraction: FRACTION group group
mean: OPEN_MEAN sum (GREATER | RANGLE)
correlator: OPEN_NAMES items _CLOSE_NAMES | OPEN_E items ")"
probability: OPEN_P items _GIVEN items [";" COPY] ")"
items: (ITEM | QUOTED_ITEM) (_SEPARATOR? (ITEM | QUOTED_ITEM))*

LABEL.9: /\\?[^\W\d_][\w'{}\\]*\s*:?=(?![=<>])/
AT_MOST.5: /<=|=<|≤|⩽|\\le(q|qslant)?(?![a-zA-Z])/
AT_LEAST.5: />=|=>|≥|⩾|\\ge(q|qslant)?(?![a-zA-Z])/
OPEN_MEAN.4: /(<|⟨|\\langle)(?=@NAMES@(?:\s[-+−–]\s|\()[^<>=]*(?:>|⟩|\\rangle))/
OPEN_NAMES.3: /<(?=(?:"(?:\\.|[^"\\])*"|[^<>="])*>)|⟨|\\langle/
OPEN_E.3: /E\s*(\\left\s*)?\(/
OPEN_P.3: /[pP]\s*(\\left\s*)?\(/
ROOT.3: /\\?sqrt|√/
FRACTION.3: /\\[dt]?frac/
LESS: "<"
GREATER: ">"
RANGLE: /⟩|\\rangle/
_CLOSE_NAMES: />|⟩|\\rangle/
BAR: /\||\\lvert/
_BAR: /\||\\rvert/
_GIVEN: /\||\\mid/
_SEPARATOR: /[,*·⊗]|\\otimes|\\cdot/
SIGN: /[-+−–]/
POWER.2: /\^|\*\*/
TIMES: /[*·×⊗]|\\cdot(?!s)|\\times|\\otimes/
DIVIDE: "/"
LPAR: "("
LSQB: "["
LBRACE: /\\?\{/
_RBRACE: /\\?\}/
NUMBER: /([0-9]+(\\,[0-9]{3}(?![0-9]))*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
COPY: /[0-9]{1,9}/
WORD: /[^\W\d_](?:[^\W_]|_\{[^\W_]+\}|_(?=[^\W_])|['′’])*/
ITEM: /(\\(?!text|math|mid|[lr]angle|otimes|cdot)(?=[a-zA-Z]))?[^\s,;()|<>⟨⟩"\\$*·⊗]+/
QUOTED: /@QUOTED@/
QUOTED_ITEM: /@QUOTED@/

SPACE.6: /\s+|[$&]|\\[][,;:! \\]|\\(?:left|right|[bB]igg?[lr]?|q?quad)(?![a-zA-Z])/
%ignore SPACE
"""
# As much of a bracket as could be a list of names.
_NAMES = r'(?>(?!\\rangle|\s[-+−–]\s)(?:@QUOTED@|[^<>=⟩"(]))*+'
_ADVICE = "write terms such as 2 a1 b1, <a1 b1> or p(00|a1 b1), joined by + and -"
_SHOWN = 35


class PlaceError(Exception):
    """A fault at a position in the text."""

    def __init__(self, reason: str, position: int) -> None:
        super().__init__(reason)
        self.position = position

    def pointing_into(self, text: str) -> InvalidInputError:
        """The error for the user, with the text around the place and a mark under it."""
        start = max(0, self.position - _SHOWN)
        excerpt = "".join(
            c if c.isprintable() else " " for c in text[start : self.position + _SHOWN]
        )
        mark = " " * (self.position - start) + "^"
        return InvalidInputError(
            f"at character {self.position + 1} of the inequality: {self}\n    {excerpt}\n    {mark}"
        )


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(
        _GRAMMAR.replace("@NAMES@", _NAMES).replace("@QUOTED@", QUOTED),
        parser="lalr",
        maybe_placeholders=True,
    )


def parse_tree(text: str) -> Any:
    """Lark's tree of the text, or PlaceError."""
    from lark import UnexpectedInput

    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        is_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        position = len(text.rstrip()) if is_end else error.pos_in_stream or 0
        raise PlaceError(_diagnosis(text, position), position) from None


def _diagnosis(text: str, position: int) -> str:
    rest = text[position:].strip()
    if not rest:
        return "the text ends too soon, so a term or a closing bracket is missing"
    if rest.startswith(("...", "…", "\\dots", "\\ldots", "\\cdots")):
        return "some terms are left out. For a long inequality, use to_latex() or ctxmodel.write"
    if rest.startswith(("<", ">", "≤", "≥", "\\le", "\\ge", "=")):
        return "write one inequality at a time, with terms on each side of one <= or >="
    if rest.startswith("|"):
        return "an absolute value must hold the whole left side, as in |a1 b1 + a2 b2| <= 2"
    return f"cannot read {rest[:20]!r}: {_ADVICE}"
