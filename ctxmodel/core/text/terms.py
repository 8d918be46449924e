"""From the tree of an expression to its terms, with the brackets multiplied out."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ctxmodel.core.text.grammar import PlaceError
from ctxmodel.core.text.names import Vocabulary, outcome_words

# The most terms that one product of brackets may give, and the most digits of a number.
MOST_TERMS = 100_000
_MOST_DIGITS = 300


@dataclass(frozen=True)
class Term:
    """A number times the mean product of ``names``, or times their chance of ``outcomes``.

    ``is_mean`` marks one whose mean has been taken, so that only a number can multiply it.
    """

    coefficient: Fraction
    position: int
    names: tuple[Hashable, ...] = ()
    outcomes: tuple[str, ...] | None = None
    copy: int = 1
    is_numbered: bool = False
    is_mean: bool = False

    def times(self, number: Fraction | int) -> "Term":
        return replace(self, coefficient=self.coefficient * number)


def position_of(node: Any) -> int:
    """Where a token or a tree starts."""
    while not isinstance(node, str):
        node = next(child for child in node.children if child is not None)
    return int(node.start_pos)  # type: ignore[attr-defined]


def _kind(node: Any) -> str:
    return str(node.type if isinstance(node, str) else node.data)  # type: ignore[attr-defined]


def _is_constant(terms: list[Term]) -> bool:
    return not any(term.names for term in terms)


def _constant(number: Fraction, position: int) -> list[Term]:
    if max(abs(number.numerator), number.denominator).bit_length() > 40 * _MOST_DIGITS:
        raise PlaceError("this number has too many digits", position)
    if number and not 10.0**-_MOST_DIGITS <= abs(number) <= 10.0**_MOST_DIGITS:
        raise PlaceError("this number is too large or too small", position)
    return [Term(number, position)]


def _is_remark(node: Any) -> bool:
    """Whether a part is a whole number in round or square brackets, such as (3) or [12]."""
    if _kind(node) != "group" or node.children[0] not in ("(", "["):
        return False
    tokens = list(node.children[1].scan_values(lambda token: token is not None))
    return len(tokens) == 1 and tokens[0].isdigit()


def _sign(token: Any) -> int:
    return 1 if token is None or token == "+" else -1


class Expander:
    """Has a method for each rule of the grammar, which gives that part's terms."""

    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._text, self._vocabulary = text, vocabulary
        self._exponents: list[Any] = []
        self._crosses: list[Any] = []
        self._called: list[Any] = []

    def terms(self, node: Any) -> list[Term]:
        if _kind(node) == "NUMBER":
            return self._number(node)
        if isinstance(node, str):
            names, is_numbered = self._vocabulary.word(node)
            start = position_of(node)
            return [Term(Fraction(1), start, names, is_numbered=is_numbered, is_mean=is_numbered)]
        found: list[Term] = getattr(self, f"_{node.data}")(*node.children)
        return found

    def refuse_ambiguities(self, terms: list[Term]) -> None:
        """Refuse what the text as a whole leaves open to two readings."""
        for token in self._exponents:
            digits, tail = re.split(r"(?=[eE])", token)
            is_run = self._text[token.end_pos : token.end_pos + 1].isalpha()
            # With parties a to d, an e is likelier to be the fifth party than a power of ten.
            rivals = [f"{letter}{i}" for letter in (tail[0], chr(ord(tail[0]) - 1)) for i in "012"]
            if (
                is_run
                or re.fullmatch(r"E[0-9]{2,}", tail)
                or any(map(self._vocabulary.knows, [tail, *rivals]))
            ):
                raise PlaceError(
                    f"{token} could be one number, or {digits} times {tail}: write it as in "
                    f"{digits}e+{tail[1:]} or {digits} {tail}",
                    token.start_pos,
                )
        for token in self._crosses:
            if self._vocabulary.knows("x"):
                raise PlaceError(
                    "x is a measurement too: multiply with *, as in 2 * x", token.start_pos
                )
        joined = {x for term in terms if len(term.names) > 1 for x in term.names}
        self._vocabulary.refuse_strays(joined, self._called)

    def _number(self, token: Any) -> list[Term]:
        exponent = token.lower().partition("e")[2]
        if len(token) > _MOST_DIGITS or len(exponent.lstrip("+-0")) > 3:
            raise PlaceError("this number has too many digits", token.start_pos)
        if exponent.isdigit():
            self._exponents.append(token)
        return _constant(Fraction(token.replace("\\,", "")), token.start_pos)

    def _value(self, node: Any, place: str) -> Fraction:
        """The number that a part stands for."""
        terms = self.terms(node)
        if not _is_constant(terms):
            raise PlaceError(
                f"only a number can stand {place}, since an inequality is linear", position_of(node)
            )
        return sum((term.coefficient for term in terms), Fraction(0))

    def _sum(self, *children: Any) -> list[Term]:
        terms, sign = list[Term](), 1
        for child in children:
            if child is None or _kind(child) == "SIGN":
                if sign < 0 and child is not None:  # a journal may repeat it after a line break
                    raise PlaceError("this could repeat the minus or undo it", position_of(child))
                sign *= _sign(child)
            else:
                own = self.terms(child)
                terms += own if sign > 0 else [term.times(-1) for term in own]
                sign = 1
        return terms

    def _product(self, *children: Any) -> list[Term]:
        pairs = self._without_crosses(
            list(zip([None, *children[1::2]], children[::2], strict=True))
        )
        last = pairs[0][1]
        product, has_divided = self.terms(last), False
        for operator, node in pairs[1:]:
            if operator == "/":
                factor, has_divided = self._reciprocal(node), True
            else:
                factor = self.terms(node)
                if operator is None:
                    self._check_side_by_side(last, node, _is_constant(factor), has_divided)
                has_divided = False
            product, last = _multiplied(product, factor), node
        return product

    def _without_crosses(self, pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
        """Read the x of ``2 x a1b1`` as a multiplication sign, unless it is a known name."""
        if len(pairs) < 3 or pairs[1] != (None, "x") or self._vocabulary.is_in_scenario("x"):
            return pairs
        (_, number), (_, cross), (operator, after) = pairs[:3]
        is_lettered = _kind(after) == "WORD" and not re.search(r"[0-9]", after)
        if _kind(number) != "NUMBER" or operator is not None or is_lettered:
            return pairs
        self._crosses.append(cross)
        return [pairs[0], ("*", after), *pairs[3:]]

    def _check_side_by_side(
        self, first: Any, second: Any, is_number: bool, has_divided: bool
    ) -> None:
        """Two factors with no sign between them are multiplied, unless they could mean more."""
        kinds, place = (_kind(first), _kind(second)), position_of(second)
        if is_number and has_divided:
            raise PlaceError(
                "this could multiply or divide: use brackets, as in 1/(2 sqrt(2))", place
            )
        is_after_name = kinds[0] in ("WORD", "QUOTED", "correlator", "probability", "mean")
        is_mixed_number = kinds == ("NUMBER", "fraction")
        if kinds[1] == "NUMBER" or (is_number and (is_after_name or is_mixed_number)):
            raise PlaceError("a sign such as +, - or * is missing before this number", place)
        for node in filter(_is_remark, (first, second)):
            raise PlaceError(
                "this could be a factor, an error bar or a reference: drop it, or write *",
                position_of(node),
            )
        if kinds[0] == "WORD" and kinds[1] == "group":
            self._called.append(first)

    def _reciprocal(self, node: Any) -> list[Term]:
        if not (divisor := self._value(node, "in a divisor")):
            raise PlaceError("this divides by zero", position_of(node))
        return _constant(1 / divisor, position_of(node))

    def _group(self, opening: Any, inside: Any) -> list[Term]:
        return self.terms(inside)

    def _fraction(self, command: Any, above: Any, below: Any) -> list[Term]:
        return _multiplied(self.terms(above), self._reciprocal(below))

    def _root(self, command: Any, inside: Any) -> list[Term]:
        if _kind(inside) == "group" and inside.children[0] == "[":
            raise PlaceError("write a higher root as a power, as in 2^(1/3)", position_of(inside))
        if (square := self._value(inside, "under a root")) < 0:
            raise PlaceError("this is the root of a negative number", command.start_pos)
        return _constant(Fraction(math.sqrt(square)), command.start_pos)

    def _power(self, base: Any, operator: Any, sign: Any, exponent: Any) -> list[Term]:
        number, power = (self._value(node, "in a power") for node in (base, exponent))
        try:
            value = Fraction(math.pow(number, _sign(sign) * power))
        except (ValueError, OverflowError):
            raise PlaceError("this power is not a finite real number", operator.start_pos) from None
        return _constant(value, position_of(base))

    def _mean(self, opening: Any, inside: Any, closing: Any) -> list[Term]:
        terms = self.terms(inside)
        if _is_constant(terms):
            raise PlaceError("this bracket names no measurement", opening.start_pos)
        return [replace(term, is_mean=bool(term.names)) for term in terms]

    def _correlator(self, opening: Any, items: Any) -> list[Term]:
        names, is_numbered = self._vocabulary.listed(items.children)
        return [Term(Fraction(1), opening.start_pos, names, is_numbered=is_numbered, is_mean=True)]

    def _probability(self, opening: Any, outcomes: Any, items: Any, copy: Any) -> list[Term]:
        [term] = self._correlator(opening, items)
        words = outcome_words(outcomes.children, len(term.names))
        return [replace(term, outcomes=words, copy=int(copy or 1))]


def _multiplied(first: list[Term], second: list[Term]) -> list[Term]:
    if len(first) * len(second) > max(MOST_TERMS, len(first), len(second)):
        raise PlaceError(f"these brackets give more than {MOST_TERMS:,} terms", second[0].position)
    terms = []
    for left in first:
        for right in second:
            if left.names and right.names and (left.is_mean or right.is_mean):
                raise PlaceError(
                    "only a number can multiply a mean or a probability, since an inequality is "
                    "linear. Is a + or - missing?",
                    right.position,
                )
            [size] = _constant(left.coefficient * right.coefficient, right.position)
            named = left if left.names else right
            terms.append(
                replace(named, coefficient=size.coefficient, names=left.names + right.names)
            )
    return terms
