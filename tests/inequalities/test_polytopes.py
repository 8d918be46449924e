"""Facets, symmetries, strategies, rays and graphs, against published counts and brute force."""

import io
import itertools
import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import ctxmodel as cm
import truth
from ctxmodel.inequalities.known import describe
from ctxmodel.oracle.structure import Structure
from truth import CHSH, seeds

THREE = cm.Scenario.bell(2, 3)
I3322 = cm.Inequality.from_collins_gisin(
    THREE, [[0, -1, 0, 0], [-2, 1, 1, 1], [-1, 1, 1, -1], [0, 1, -1, 0]], 0
)


@pytest.mark.parametrize(
    ("scenario", "sizes", "names"),
    [
        (CHSH, [16, 8], ["positivity", "CHSH"]),
        (cm.Scenario.cycle(5), [20, 16], ["positivity", "the 5-cycle's inequality"]),
        (THREE, [36, 72, 576], ["positivity", "CHSH", "I3322"]),
        (cm.Scenario.bell(2, 2, 3), [36, 648, 432], ["positivity", "CHSH", "CGLMP for 3 outcomes"]),
    ],
)
def test_facets_as_published(scenario, sizes, names):
    """Collins and Gisin, quant-ph/0306129, and Araújo et al., arXiv:1206.3212."""
    found = cm.facets(scenario)
    assert list(found.class_sizes) == sizes and len(found) == sum(sizes)
    assert list(map(describe, found.classes)) == [(name, True) for name in names]
    rng, labels = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    for i in rng.integers(len(found), size=6):
        assert [cm.equivalent(found[i], each, liftings=True) for each in found.classes] == [
            labels[i] == k for k in range(len(sizes))
        ]


def test_no_symmetry_joins_the_two_liftings_of_chsh():
    """They are attained by different numbers of assignments."""
    found = cm.facets(cm.Scenario.bell(2, 2, 3), liftings=False)
    assert found.class_sizes == (36, 324, 324, 432) and not cm.equivalent(*found.classes[1:3])
    matrix = truth.incidence(found[0].scenario)
    assert {sum(each.coefficients @ matrix == each.bound) for each in found.classes[1:3]} == {
        36,
        45,
    }


def test_vertices_as_published():
    """Barrett et al., quant-ph/0404097."""
    found = cm.no_signalling_vertices(cm.Scenario.bell(2, 2, 3))
    assert sorted(found.class_sizes) == [81, 432, 648]
    assert sorted(cm.contextual_fraction(e).value for e in found.classes) == [0, 1, 1]


@pytest.mark.parametrize("listed", [True, False])
@given(seed=seeds)
def test_is_facet_against_the_rank_of_the_tight_columns(listed, seed):
    scenario, rng = truth.random_scenario(seed, most=4), np.random.default_rng(seed)
    matrix = truth.incidence(scenario)
    coefficients = (
        -1.0 * (rng.random(len(matrix)) < 1.5 / len(matrix))
        if seed % 2
        else rng.integers(2, size=len(matrix))
    )
    values = coefficients @ matrix
    true = (
        np.linalg.matrix_rank(matrix[:, values == values.max()])
        == np.linalg.matrix_rank(matrix) - 1
    )
    with pytest.MonkeyPatch.context() as patch:
        if not listed:
            patch.setattr(Structure, "incidence", None)
        assert cm.is_facet(cm.Inequality(scenario, coefficients / 3)) == true
        assert not cm.is_facet(cm.Inequality(scenario, coefficients, values.max() + 1))


def test_a_facet_of_a_long_cycle():
    assert cm.is_facet(cm.contextual_fraction(cm.catalog.n_cycle(30)).inequality)


@given(seeds)
def test_equivalence_under_a_random_symmetry(seed):
    rng = np.random.default_rng(seed)
    tensor = rng.integers(-1, 2, (2, 3, 3, 2))
    moved = tensor[:, rng.permutation(3)][:, :, rng.permutation(3)].copy()
    moved[:, :, 0] = moved[::-1, :, 0].copy()
    moved[0, :, 1, 0] += 2  # the same marginal, added in one context and taken away in another
    moved[0, :, 1, 1] -= 2
    first, second = (
        cm.Inequality.from_tensor(t) for t in (tensor, 0.3 * moved.transpose(1, 0, 3, 2) + 1)
    )
    assert cm.equivalent(first, second)
    tensor[0, 0, 0, 0] += 17
    assert not cm.equivalent(cm.Inequality.from_tensor(tensor), second)


def test_the_report_names_the_witness(command, tmp_path):
    state = cm.mix(
        e := cm.catalog.ghz_mermin(3), cm.EmpiricalModel(e.scenario, e.scenario.cover.uniform), 0.8
    )
    cm.write(state, tmp_path / "ghz.json")
    assert "Mermin's for 3 parties, a facet" in command("fraction", tmp_path / "ghz.json")


def test_the_files_of_facets(command, tmp_path):
    for suffix in (".txt", ".ine", ".ieq"):
        assert "24 facets in 2 classes" in command(
            "facets", "bell:2,2,2", "--output", tmp_path / f"f{suffix}"
        )
    rows = np.loadtxt((tmp_path / "f.ine").read_text().split("integer\n")[1].splitlines()[:-1])
    assert rows.shape == (24, 9) and (tmp_path / "f.ieq").read_text().count("<=") == 24
    command("facets", "bell:2,2,2", "--vertices", "--output", tmp_path / "v.ext")
    assert "1/2" in (tmp_path / "v.ext").read_text()
    command("facets", "bell:2,2,2", "--classes", "--output", tmp_path / "f.txt")
    found = json.loads(command("bounds", tmp_path / "f.txt", "--json"))[1]
    assert (found["quantum_attained"], found["quantum_bound"]) == approx(
        (found["stated_bound"] + 0.20711,) * 2, abs=1e-4
    )
    assert "256 assignments in 24 dimensions" in command("facets", "bell:2,4,2", status=2)


def test_strategies_reach_published_values():
    assert cm.quantum_strategy(I3322).value == approx(0.25, abs=1e-6)
    cglmp = cm.contextual_fraction(cm.catalog.cglmp(3)).inequality
    best = 1 + (11 / 3) ** 0.5  # Acín et al., 2002
    assert cm.quantum_strategy(cglmp, 3).value == approx(best / 2 - 1, abs=1e-6)
    assert cm.quantum_strategy(cm.catalog.magic_square_game().two_player_game(), 4).value == approx(
        1, abs=1e-6
    )
    with pytest.raises(cm.InvalidInputError, match="needs parties"):
        cm.quantum_strategy(cm.contextual_fraction(cm.catalog.kcbs()).inequality)


@pytest.mark.parametrize("angle", [0.2, 0.6])
def test_a_fixed_state_reaches_the_horodecki_value(angle):
    state, chsh = (
        [np.cos(angle), 0, 0, 1j * np.sin(angle)],
        cm.read_inequality(truth.DATA / "chsh.csv"),
    )
    best = 2 * (1 + np.sin(2 * angle) ** 2) ** 0.5
    assert cm.quantum_strategy(chsh, state=state).value == approx(best, abs=1e-6)
    assert cm.most_contextual_measurements(CHSH, state).value == approx(best / 2 - 1, abs=1e-5)


def test_a_lopsided_strategy_replays():
    scenario = cm.Scenario.bell(3, [2, 1, 3], [3, 2, 2])
    inequality = cm.Inequality(scenario, np.random.default_rng(0).normal(size=len(scenario.events)))
    found = cm.quantum_strategy(inequality, [2, 3, 2])
    assert inequality.value(cm.quantum.bell(found.state, found.measurements)) == approx(found.value)
    assert cm.noncontextual_bound(inequality).value - 1e-6 <= found.value


def test_rays(command, tmp_path):
    assert cm.ConstraintSystem.from_rays(cm.catalog.rays("yu_oh")).classical_value() == 1
    text = "(1, i, 0)\n(1, -i, 0)\n(0, 0, i√2)\n1 w ω²\n1 1 1\n"
    assert cm.Scenario.from_rays(io.StringIO(text)).contexts == (("v0", "v1", "v2"), ("v3", "v4"))
    assert cm.quantum.from_rays(np.array([1, 1j, 0]) / 2**0.5, io.StringIO(text)).table[0][
        4
    ] == approx(1)
    (tmp_path / "rays.json").write_text(
        json.dumps({"d": 3, "rays": cm.catalog.rays("peres_33").tolist()})
    )
    assert "39 of 40" in command("game", tmp_path / "rays.json")
    for rays, message in [
        ([[1, 0], [2, 0]], "one ray"),
        ([[1, 1.414], [1.4142, -1]], "rounding"),
        ([[0.33, 0.67, 0.67], [0.67, 0.33, -0.67]], "rounding"),
        ([[1], [0, 1]], "entries"),
        ([["x"]], "numbers"),
    ]:
        with pytest.raises(cm.InvalidInputError, match=message):
            cm.Scenario.from_rays(rays)


@pytest.mark.parametrize("n", [5, 7, 8])
def test_cycles_have_lovasz_s_numbers(n):
    found, c = cm.graph_bounds(nx.cycle_graph(n)), np.cos(np.pi / n)
    expected = n // 2, n * c / (1 + c) if n % 2 else n / 2, n / 2
    assert (found.independence_number, found.lovasz_number, found.fractional_packing) == approx(
        expected, abs=1e-5
    )


@given(seeds)
def test_weighted_graphs(seed):
    graph, w = nx.gnp_random_graph(8, 0.45, seed), np.random.default_rng(seed).random(8)
    subsets = (
        list(itertools.compress(graph, bits)) for bits in itertools.product((0, 1), repeat=8)
    )
    found = cm.graph_bounds(graph, w)
    assert found.independence_number == approx(
        max(w[s].sum() for s in subsets if not graph.subgraph(s).edges)
    )
    assert found.independence_number - 1e-9 <= found.lovasz_number <= found.fractional_packing
