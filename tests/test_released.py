"""What each release offered and saved still works."""

import csv
import json
import pickle
import shutil
from fractions import Fraction

import pytest
from pytest import approx

import ctxmodel as cm
from surface import surface
from truth import DATA, ROOT

DELFT = Fraction(1398400, 6619647)
each_release = pytest.mark.parametrize(
    "release", sorted((ROOT / "tests" / "released").iterdir()), ids=lambda path: path.name
)
# A release has samples only if it brought a new format.
each_sample = pytest.mark.parametrize(
    "release",
    sorted(p.parent for p in ROOT.glob("tests/released/*/core.pickle")),
    ids=lambda path: path.name,
)
# Defaults that changed without changing what any working call does.
WIDENED = {("ctxmodel.cvxpy.solve", "solver")}


def breaks(name, old, new):
    """Why a call written for the old parameters could fail, or act otherwise, with the new."""
    before, after = ([p[0] for p in side if "POSITIONAL_" in p[1]] for side in (old, new))
    if after[: len(before)] != before:
        yield f"{name} takes {after} by position, and took {before}"
    then, now = ({p[0]: p[2] for p in side if "VAR_" not in p[1]} for side in (old, new))
    for key, default in then.items():
        if key == "solver" and (default, now.get(key)) == ("'highs'", "'auto'"):
            continue  # auto is HiGHS wherever our own methods are not quicker
        if key not in now or (default not in (None, now[key]) and (name, key) not in WIDENED):
            yield f"{name} has lost {key}={default}"
    yield from (f"{name} now needs {key}" for key in now if key not in then and now[key] is None)


@each_release
def test_names_parameters_and_flags(release):
    then, now = json.loads((release / "api.json").read_text()), surface()
    assert sorted(then.keys() - now.keys()) == []
    assert [why for name, old in then.items() if old for why in breaks(name, old, now[name])] == []


@pytest.mark.parametrize(
    "new",
    [
        [["b", "POSITIONAL_OR_KEYWORD", None], ["a", "POSITIONAL_OR_KEYWORD", "1"]],
        [["a", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
    ],
)
def test_a_break_is_noticed(new):
    assert list(breaks("f", [["a", "POSITIONAL_OR_KEYWORD", "1"]], new))


@each_sample
@pytest.mark.parametrize("form", ["json", "csv", "pickle"])
def test_saved_models_and_inequalities(release, form):
    if form == "pickle":
        saved = pickle.loads((release / "core.pickle").read_bytes())
        assert saved["scenario"] == saved["exact"].scenario
    else:
        saved = {
            name: cm.read(release / f"{name}.{form}") for name in ("counts", "exact", "floats")
        }
        saved["inequality"] = cm.read_inequality(release / f"inequality.{form}")
    counts, exact = saved["counts"], saved["exact"]
    assert counts == cm.read(DATA / "delft-counts.csv") and sum(map(sum, counts.counts)) == 245
    assert saved["inequality"].normalised_violation(counts) == approx(float(DELFT))
    assert dict(exact.scenario.outcomes) == {"x 1": ("Down", "up"), "=y": (0, 1, 2)}
    assert list(exact.table[1]) == [Fraction(1, 2), Fraction(1, 3), Fraction(1, 6)]
    assert saved["floats"].vector == approx(cm.catalog.tsirelson().vector, abs=1e-15)


@each_sample
def test_a_saved_certificate_verifies(release):
    assert cm.read_certificate(release / "certificate.json").verify() == DELFT


@each_sample
def test_a_saved_study_resumes(release, tmp_path, command):
    folder = shutil.copytree(release / "study", tmp_path / "study")
    rows, table = ((folder / name).read_text() for name in ("rows.jsonl", "rows.csv"))
    words = ["ghz-3", "--solvers", "highs", "--interfaces", "direct", "--output", folder]
    command("study", *words, "--repeats", 2)
    longer = (folder / "rows.jsonl").read_text()
    assert longer.startswith(rows) and longer.count("\n") == 4
    old = next(csv.DictReader(table.splitlines()))
    new = next(csv.DictReader((folder / "rows.csv").read_text().splitlines()))
    assert old.items() <= new.items()
