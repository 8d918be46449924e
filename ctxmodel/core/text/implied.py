"""The scenario that an inequality's terms imply, when none is given."""

import itertools
import math
import re
from collections.abc import Hashable, Sequence

from ctxmodel.core.errors import DataNotice, InvalidInputError, require_size, warn
from ctxmodel.core.scenario import Scenario, maximal_contexts
from ctxmodel.core.text.terms import Term

_PARTY_AND_SETTING = re.compile(r"[^\W\d_]\d*'*|[a-z][-.\d°]+")
_MOST_OUTCOMES = 10**4


def _words(term: Term) -> tuple[str, ...]:
    return tuple(map(str, term.names))


def check_names(terms: Sequence[Term]) -> None:
    """Refuse, or point out, names that probably do not mean what they would be taken for."""
    asked = {_words(term) for term in terms if term.names}
    is_reordered = len(set(map(frozenset, asked))) < len(asked)
    names = {x for own in asked for x in own}
    indexed = {x for x in names if re.search(r"\d", x)}
    if not indexed and (is_reordered or any(len(set(own)) < len(own) for own in asked)):
        raise InvalidInputError(
            "a letter stands for one measurement wherever it is, so say whose each is, as in X1 Y2"
        )
    indices = [[x[1:] for x in _words(t)] for t in terms if t.is_numbered and len(t.names) == 2]
    in_both_places = {i for i, _ in indices} & {j for _, j in indices}
    if len(indices) > 2 and in_both_places and all(i != j for i, j in indices):
        raise InvalidInputError(
            "the numbers could be two parties' settings, or measurements in a cycle: name them, as "
            "in a1 b2 or x1 x2"
        )
    if len({x.casefold() for x in indexed}) < len(indexed):
        warn("read names that differ only in letter case as different measurements", DataNotice)
    if len(asked) > 1 and max(map(len, asked)) == 1:
        raise InvalidInputError(
            "no term has two measurements, so the text does not say which are made together: "
            "write a correlator as in x1 x2, or give a scenario"
        )


def implied_scenario(terms: Sequence[Term]) -> Scenario:
    """The Bell scenario of names such as a1 and b2, or else the least that holds the terms."""
    asked = [_words(term) for term in terms if term.names]
    if not asked:
        raise InvalidInputError("the inequality names no measurement")
    contexts = maximal_contexts(Scenario(asked))
    names = sorted({x for own in asked for x in own}, key=lambda x: (x[:1], len(x), x))
    parties = [list(own) for _, own in itertools.groupby(names, lambda x: x[:1])]
    is_bell = all(_PARTY_AND_SETTING.fullmatch(x) for x in names) and all(
        len({x[0] for x in own}) == len(own) for own in asked
    )
    is_bell = is_bell and max(map(len, asked)) == len(parties)
    seen: dict[str, set[str]] = {}
    for term in terms:
        for x, outcome in zip(_words(term), term.outcomes or (), strict=False):
            seen.setdefault(x[0] if is_bell else "", set()).add(outcome)
    alphabets = {key: _alphabet(own) for key, own in seen.items()}
    usual = max(alphabets.values(), key=len, default=(0, 1))
    outcomes = {x: alphabets.get(x[0] if is_bell else "", usual) for x in names}
    if len(usual) > 2:
        warn(
            f"took the outcomes to be those that the text shows, as in {usual[:12]}; the bounds "
            "depend on that, and a scenario can give others",
            DataNotice,
        )
    if not is_bell:
        return Scenario(contexts, outcomes)
    events = math.prod(sum(len(outcomes[x]) for x in party) for party in parties)
    require_size(events, "events", f"the Bell scenario of these {len(parties)} parties")
    return Scenario(itertools.product(*parties), outcomes)


def _alphabet(texts: set[str]) -> tuple[Hashable, ...]:
    if all(re.fullmatch(r"[0-9]{1,9}", text) for text in texts):
        if (last := max(map(int, texts))) >= _MOST_OUTCOMES:
            raise InvalidInputError(f"the outcome {last} implies too many others: give a scenario")
        return tuple(range(max(2, 1 + last)))
    for pair in [("+", "-"), (1, -1), ("p", "m")]:
        if {text.removeprefix("+") or "+" for text in texts} <= set(map(str, pair)):
            return pair
    return (*sorted(texts), "other")[: max(2, len(texts))]
