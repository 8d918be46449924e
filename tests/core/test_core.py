"""Scenarios, models and inequalities."""

import itertools
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.linalg import null_space

import ctxmodel as cm
import truth
from ctxmodel.core.signalling import agreement_matrix, worst_disagreement
from truth import CHSH, DATA, seeds

UNIFORM = [[0.25] * 4] * 3


@given(seeds)
def test_incidence_matrix_matches_its_definition(seed):
    scenario = truth.random_scenario(seed)
    assert np.array_equal(scenario.incidence_matrix().toarray(), truth.incidence(scenario))


@given(seeds)
def test_scenario_survives_networkx_and_pickle(seed):
    scenario = truth.random_scenario(seed)
    assert nx.is_frozen(scenario.graph) and nx.is_bipartite(scenario.graph)
    assert (
        cm.Scenario.from_networkx(scenario.graph)
        == scenario
        == pickle.loads(pickle.dumps(scenario))
    )


def test_named_scenarios():
    assert CHSH.contexts == (("a1", "b1"), ("a1", "b2"), ("a2", "b1"), ("a2", "b2"))
    assert CHSH.measurements == ("a1", "b1", "b2", "a2")
    assert CHSH.events[6] == (("a1", "b2"), (1, 0))
    assert cm.Scenario.bell(2, [2, 3], [3, 2]).n_assignments == 3**2 * 2**3
    assert cm.Scenario.cycle(200).n_assignments == 2**200
    kite = nx.Graph([(0, 1), (1, 2), (0, 2), (2, 3)])
    assert cm.Scenario.from_compatibility_graph(kite).contexts == ((0, 1, 2), (2, 3))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cm.Scenario([]), "at least one context"),
        (lambda: cm.Scenario([("a",), ()]), "context 1 is empty"),
        (lambda: cm.Scenario([("a", "b", "a")]), "context 0 has 'a' twice"),
        (lambda: cm.Scenario(["a1", "b1"]), "context 0 is the string"),
        (lambda: cm.Scenario([(["a"],)]), "hashable"),
        (lambda: cm.Scenario([("a", "b")], {"a": 2}), "no entry for measurement 'b'"),
        (lambda: cm.Scenario([("a",)], 0), "at least 1"),
        (lambda: cm.Scenario([("a",)], [1, 1]), "twice"),
        (lambda: cm.Scenario.from_networkx(nx.path_graph(3)), "bipartite"),
        (lambda: cm.Scenario.bell(2, [2, 2, 2]), "3 entries for 2 parties"),
        (lambda: cm.EmpiricalModel(CHSH, UNIFORM), "3 rows.*4 contexts"),
        (lambda: cm.EmpiricalModel(CHSH, [*UNIFORM, [1, 0]]), r"\(a2 b2\) has 2 entries"),
        (lambda: cm.EmpiricalModel(CHSH, [*UNIFORM, [2, -1, 0, 0]]), "a2 b2.*01.*negative"),
        (lambda: cm.EmpiricalModel(CHSH, [*UNIFORM, [1, 0, np.inf, 0]]), "a2 b2.*10.*finite"),
        (lambda: cm.EmpiricalModel(CHSH, [*UNIFORM, [1, 0, 0, None]]), "a2 b2.*11.*not a real"),
        (lambda: cm.EmpiricalModel(CHSH, [*UNIFORM, [1, 0, 0, "1/0"]]), "a2 b2.*11.*not a real"),
        (lambda: cm.EmpiricalModel(CHSH, [*UNIFORM, [1, 0, 0, 0.001]]), "a2 b2.*sums to 1.001"),
        (
            lambda: cm.EmpiricalModel.from_counts(CHSH, [[1] * 4] * 3 + [[0] * 4]),
            "a2 b2.*no counts",
        ),
        (lambda: cm.EmpiricalModel.from_counts(CHSH, [[1.5] * 4] * 4), "not a count"),
        (lambda: cm.EmpiricalModel.from_tensor(np.ones((2, 2, 2))), "two axes per party"),
        (lambda: truth.noisy_cycle(5, 1).to_tensor(), "Bell scenario"),
        (lambda: cm.Inequality(CHSH, np.ones(15)), "16 events"),
        (lambda: cm.Inequality(CHSH, np.ones(16), np.nan), "finite"),
        (
            lambda: cm.Inequality(CHSH, np.ones(16)).value(truth.noisy_cycle(4, 1)),
            "another scenario",
        ),
    ],
)
def test_bad_input_names_the_place(make, message):
    with pytest.raises(cm.InvalidInputError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: cm.Scenario.bell(26, 9, 9),
        lambda: cm.Scenario([range(100)]),
        lambda: cm.Scenario([("a",)], 10**12),
        lambda: cm.Scenario.cycle(20_000).incidence_matrix(),
    ],
)
def test_too_large_is_refused_with_the_limit(make):
    with pytest.raises(cm.TooLargeError, match=r"ctxmodel\.limits"):
        make()


def test_limits_can_be_changed():
    cm.limits.nonzeros = 63
    with pytest.raises(cm.TooLargeError):
        CHSH.incidence_matrix()
    cm.limits.nonzeros = 64
    assert CHSH.incidence_matrix().nnz == 64


def test_exact_entries_stay_exact():
    model = cm.EmpiricalModel(cm.Scenario([("x",)], 3), [["1/3", Fraction(2, 3), 0]])
    assert model.is_exact and list(model.table[0]) == [Fraction(1, 3), Fraction(2, 3), 0]
    counted = cm.EmpiricalModel.from_counts(cm.Scenario([("x",)]), [[2**40, 1]])
    assert counted.table[0][1] == Fraction(1, 2**40 + 1)
    assert pickle.loads(pickle.dumps(counted)).counts[0].tolist() == [2**40, 1]


def test_models_are_immutable_and_leave_input_alone():
    table = np.full((4, 4), 0.25)
    model = cm.EmpiricalModel(CHSH, table)
    table[0, 0] = 7
    assert model.vector[0] == 0.25
    with pytest.raises(ValueError, match="read-only"):
        model.table[0][0] = 1
    with pytest.raises(AttributeError):
        model.vector = table


def test_lopsided_tensor():
    tensor = np.random.default_rng(0).random((2, 3, 4, 3, 1, 2))
    tensor /= tensor.sum((0, 1, 2))
    model = cm.EmpiricalModel.from_tensor(tensor)
    assert model.vector[model.scenario.events.index((("a3", "b1", "c2"), (1, 2, 0)))] == approx(
        tensor[1, 2, 0, 2, 0, 1]
    )
    assert model.to_tensor() == approx(tensor)


@given(seeds)
def test_agreement_matrix_implies_every_pairwise_condition(seed):
    scenario = truth.random_scenario(seed)
    matrix = agreement_matrix(scenario.cover).toarray()
    assert not (matrix @ truth.incidence(scenario)).any()
    kernel = null_space(np.vstack([matrix, np.zeros(matrix.shape[1])]))
    vector = kernel @ np.random.default_rng(seed).normal(size=kernel.shape[1])
    rows = list(zip(scenario.contexts, scenario.cover.rows(vector), strict=True))

    def marginal(context, row, shared):
        shape = [len(scenario.outcomes[x]) for x in context]
        return np.einsum(row.reshape(shape), list(context), shared)

    for (c, p), (d, q) in itertools.combinations(rows, 2):
        shared = sorted(set(c) & set(d))
        assert marginal(c, p, shared) == approx(marginal(d, q, shared), abs=1e-9)


def test_signalling_is_located():
    worst = worst_disagreement(cm.read(DATA / "delft-counts.csv"))
    assert worst.measurements == ("a1",) and worst.size == approx(44 / 79 - 26 / 53)
    assert worst_disagreement(truth.random_behaviour(0)) is None


def test_the_bell_table_witness_prints_as_chsh():
    inequality = cm.contextual_fraction(cm.read(DATA / "bell.csv")).inequality
    assert "<a1 b1> + <a1 b2> + <a2 b1> - <a2 b2> <= 2" in str(inequality)


@given(seeds)
def test_correlator_form_has_the_same_value(seed):
    rng = np.random.default_rng(seed)
    scenario = cm.Scenario([("p", "q", "r"), ("r", "s")], [-1, 1])
    inequality = cm.Inequality(scenario, rng.normal(size=12))
    for column, g in zip(
        truth.incidence(scenario).T, itertools.product((-1, 1), repeat=4), strict=True
    ):
        value = dict(zip("pqrs", g, strict=True))
        total = sum(
            c * np.prod([value[x] for x in names])
            for names, c in inequality.to_correlators().items()
        )
        assert total == approx(inequality.coefficients @ column)


def test_names_stay_text_in_html():
    model = cm.EmpiricalModel(cm.Scenario([("<script>",)]), [[1, 0]])
    for shown in (model, model.scenario, cm.Inequality(model.scenario, [1, 0])):
        assert "<script>" not in shown._repr_html_() and "&lt;script&gt;" in shown._repr_html_()
