"""Inequalities as text mean what they say, or are refused at the place."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import ctxmodel as cm
import truth
from truth import seeds

read = cm.Inequality.from_text
ROOT = 2**0.5


@pytest.mark.parametrize(
    ("text", "terms", "bound"),
    [
        (r"E_{11}+E_{12}+2E_{21}-2E_{22} \le 4", [1, 1, 2, -2], 4),
        ("2 E11 + E12 + E21 - E22 <= 3", [2, 1, 1, -1], 3),
        ("2{a1b1 + a1b2} - {a2b1 + a2b2} <= 2", [2, 2, -1, -1], 2),
        ("a1(b1 + b2) + a2[b1 - b2] <= 2", [1, 1, 1, -1], 2),
        ("<a1 (b1 + b2)> + <a2b1 - a2b2> <= 2", [1, 1, 1, -1], 2),
        (r"a1b1 + a2b2 \le \sqrt{5-1}", [1, 0, 0, 1], 2),
        ("2.5e-1 a1b1 + 2(a1b2 - a2b1) + -a2b2 <= 1e1", [0.25, 2, -2, -1], 10),
        (r"(a1 + a2)(b1 + b2) - 2a2b2 \le 1\,000", [1, 1, 1, -1], 1000),
        ("2e-3a1b1 + a2b2/4 <= 2^-1", [0.002, 0, 0, 0.25], 0.5),
        (
            r"\frac{1}{2}\left(a_1 b_1 - a_2 b_2\right) \geq -\frac{1}{\sqrt2}",
            [-0.5, 0, 0, 0.5],
            1 / ROOT,
        ),
        ("I_{CHSH} = a₁b₁ + a₁b₂ + a₂b₁ − a₂b₂ ≤ 1/(2√2)", [1, 1, 1, -1], 0.5 / ROOT),
        ("2 > a1b1 + <a2 b2>", [1, 0, 0, 1], 2),
        ("<a1 b1> + <a2 b2>>= 1", [-1, 0, 0, -1], -1),
    ],
)
@pytest.mark.parametrize("scenario", [None, truth.CHSH])
def test_brackets_and_numbers(text, terms, bound, scenario):
    found = read(text, scenario)
    assert found.coefficients == approx(np.outer(terms, [1, -1, -1, 1]).ravel())
    assert found.bound == approx(bound)


@pytest.mark.parametrize(
    "text",
    ["AB + AB' + A'B - A'B' <= 2", "A(B + B') + A'(B - B') <= 2", "w x + x y + y z - z w <= 2"],
)
def test_letters_without_indices(text):
    assert cm.equivalent(read(text), cm.read_inequality(truth.DATA / "chsh.csv"))


def test_greek_names_and_superscripts():
    assert read(r"E(\theta_1,\phi_1) <= 1").scenario.measurements == (r"\theta1", r"\phi1")
    assert read("<A^1 B^1> + <A^1 B^2> <= 2").scenario.measurements == ("A^1", "B^1", "B^2")


def test_a_marginal_by_number_is_pointed_out():
    with pytest.warns(cm.DataNotice, match="first party"):
        read("p(00|11) - p(0|1) <= 0")


def test_a_long_name_is_one_name_throughout():
    assert read("<left right> - <left> <= 1").scenario.measurements == ("left", "right")


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("2E00 + E01 + E10 - E11 <= 3", "2E00"),
        ("a1b1c1d1 + 2e1 <= 3", "2e1"),
        ("a1b1 + a1b2 <= 2 LHV", "LHV"),
        ("a1b1 + a1b2 <= 2 (LHV)", "LHV"),
        ("AB + AB' + A'B <= 2 LHV", "LHV"),
        ("AB + AB' + A'B <= L", "L"),
        ("a1b1 + a1b2 <= L_1", "L_1"),
        (r"a1b1 + a1b2 <= 2 \text{ local}", r"\text"),
        ("t a1b1 + t a1b2 <= 2", "t a1b1"),
        ("f(AB + AB') <= 2", "f("),
        ("a1b1 + a1b2 <= 2π", "π"),
        ("a1b1 + a1b2 <= 1/2√2", "√"),
        ("a1b1 + a1b2 <= 2 3", "3"),
        ("a1b1 + a1b2 <= 2,828", ","),
        ("a1b1 + a1b2 <= 2.42(3)", "(3"),
        ("<a1 b1> <a2 b2> <= 1", "<a2"),
        ("a1b1 + p(0|a1) p(0|b1) <= 1", "p(0|b1"),
        ("a1b1 / a2 <= 1", "a2"),
        ("a1b1^2 <= 1", "a1b1"),
        ("a1²b1 + a1b1 <= 1", "a1²"),
        ("a1b1 = a2b2", "="),
        ("a_1 b_1 + a1 b_2 <= 1", "a1"),
        ("2(a1b1 + a1b2] <= 2", "]"),
        ("a1b1 <= 1/0", "0"),
        (r"a1b1 + a2b2 \le 2 \qquad (3)", "(3"),
        ("a1b1 + a2b2 <= 2 [12]", "[12"),
        ("(3) a1b1 + a2b2 <= 2", "(3"),
        ("Pr(AB) + Pr(AB') - Pr(A) <= 1", "Pr"),
        ("E[AB] + E[AB'] + E[A'B] <= 2", "E["),
        (r"a1b1 <= \sqrt[4]{16}", "[4"),
        (r"a1b1 - \\ - a2b2 <= 2", "- a2"),
        ("a1b1 <= sqrt(1 - 2)", "sqrt"),
        ("a1b1 <= 9^9999", "^"),
        ("a1b1 <= 1e+99999", "1e+"),
        ("a1b1 <= 1 <= 2", "<= 2"),
        ("<a1b1+a1b2> <= 1", "a1b1+"),
    ],
)
def test_a_refusal_points_at_the_place(text, place):
    with pytest.raises(
        cm.InvalidInputError, match=f"at character {text.index(place) + 1} "
    ) as caught:
        read(text)
    shown, mark = str(caught.value).splitlines()[-2:]
    assert shown[mark.index("^") :].startswith(place)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000 + "a1b1" + ")" * 5000,
        "".join(f"({p}1 + {p}2 + {p}3)" for p in "abcdefghijklmnop"),
        " + ".join("".join(p + k for p in "abcdefghijklmnop") for k in "123"),
    ],
    ids=["deep", "wide", "many contexts"],
)
def test_text_that_is_too_large(text):
    with pytest.raises(cm.InvalidInputError, match=r"too deeply|more than|past the limit"):
        read(text)


def expressions(party):
    """Text on one party's two measurements, with its value as a function of theirs."""
    leaves = st.sampled_from([0, 1]).map(lambda i: (f"{party}{i + 1}", lambda x: x[i]))

    def grow(inner):
        def combined(size, style, brackets, sign, one, two):
            text = f"{style.format(size)}{brackets[0]}{one[0]} {sign} {two[0]}{brackets[1]}"
            return text, lambda x: size * (one[1](x) + int(f"{sign}1") * two[1](x))

        styles = st.sampled_from(["{}", "{} ", "{} * ", "{}e+0 ", "{}0/10 ", r"\frac{{{}}}{{1}}"])
        brackets = st.sampled_from(["()", "[]", "{}", (r"\left(", r"\right)")])
        signs = st.sampled_from("+-")
        return st.builds(combined, st.integers(1, 9), styles, brackets, signs, inner, inner)

    return st.recursive(leaves, grow, max_leaves=5)


@given(expressions("a"), expressions("b"))
def test_an_expression_has_its_value_on_every_assignment(alice, bob):
    found = read(f"({alice[0]}) * ({bob[0]})", truth.CHSH)
    values = [
        alice[1]([a1, a2]) * bob[1]([b1, b2])
        for a1, b1, b2, a2 in itertools.product((1, -1), repeat=4)
    ]
    assert found.coefficients @ truth.incidence(truth.CHSH) == approx(values)


awkward = st.sampled_from(
    [*"xEpe+-1 ", "", "a1", "a_1", "a_{1}", "x1", "E11", "e1", "sqrt", "a b", "a  b", "01", "-1"]
)
names = st.one_of(
    awkward,
    st.text("aB1_'’₁ \"\\<>|(){},;#$+-−=\n", max_size=4),
    st.text(max_size=3),
    st.integers(-2, 12),
    st.tuples(awkward, st.integers(0, 1)),
    st.sampled_from([0.5, 22.5]),
)


@settings(max_examples=300)
@given(st.data(), seeds, st.sampled_from([1e-9, 1, 2.0**50]), st.booleans())
def test_whatever_is_printed_reads_back(data, seed, scale, has_bound):
    shape = truth.random_scenario(seed, most=4)
    count = len(shape.measurements)
    drawn = data.draw(st.lists(names, min_size=count, max_size=count, unique=True))
    called = dict(zip(shape.measurements, drawn, strict=True))
    sizes = {x: 2 if seed % 2 else len(own) for x, own in shape.outcomes.items()}
    outcomes = {
        called[x]: data.draw(st.lists(names, min_size=size, max_size=size, unique=True))
        for x, size in sizes.items()
    }
    scenario = cm.Scenario([[called[x] for x in context] for context in shape.contexts], outcomes)
    random = np.random.default_rng(seed)
    coefficients = random.integers(-3, 4, len(scenario.events)) * (
        random.random(len(scenario.events)) < 0.5
    )
    inequality = cm.Inequality(scenario, scale * coefficients, 7.5 * scale if has_bound else None)
    tables = [truth.random_model(seed + i, scenario) for i in range(6)]  # these signal

    def slacks(each):
        found = np.array([each.value(table) - (each.bound or 0) for table in tables])
        return found / abs(found).max() if has_bound else found / scale

    for text in (str(inequality), inequality.to_latex(), inequality.to_latex("events")):
        assert slacks(read(text, scenario)) == approx(slacks(inequality), abs=1e-4)


def test_a_long_inequality_prints_whole():
    scenario = cm.Scenario.bell(2, 4, 3)
    inequality = cm.Inequality(scenario, np.arange(1, 145))
    assert read(str(inequality)) == inequality
    with pytest.raises(cm.InvalidInputError, match="left out"):
        read(repr(inequality))


def test_two_printed_inequalities_are_not_one():
    with pytest.raises(cm.InvalidInputError):
        read("\n".join([str(read("a1b1 <= 1"))] * 2))
