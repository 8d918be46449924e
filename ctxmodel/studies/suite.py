"""A study's instances: users' own, and scalable families whose values are mostly known."""

import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ctxmodel import quantum
from ctxmodel.core.errors import InvalidInputError
from ctxmodel.core.model import EmpiricalModel
from ctxmodel.core.numbers import finite
from ctxmodel.core.operations import mix
from ctxmodel.core.scenario import Scenario
from ctxmodel.io.reading import read
from ctxmodel.quantum import families
from ctxsolvers.program import Array


@dataclass(frozen=True)
class Instance:
    """A model to solve. ``known`` is its contextual fraction, if a closed form gives it."""

    model: EmpiricalModel
    known: float | None = None
    family: str = ""
    size: int | None = None


Built = tuple[EmpiricalModel, float | None]


def _cycle(n: int) -> Built:
    c = math.cos(math.pi / n)
    return families.n_cycle(n), max(0.0, 1 - n * (1 - c) / (1 + c if n % 2 else 2))


def _ghz(n: int) -> Built:
    """Mermin's model at visibility 0.9. For odd n, his inequality gives the fraction."""
    pure = quantum.bell(quantum.ghz(n), [[quantum.pauli("X"), quantum.pauli("Y")]] * n)
    noisy = mix(pure, EmpiricalModel(pure.scenario, pure.scenario.cover.uniform), 0.9)
    classical = 2.0 ** -(n // 2)
    return noisy, max(0.0, (0.9 - classical) / (1 - classical)) if n % 2 else None


def _cglmp(d: int) -> Built:
    def q(k: int) -> float:
        return 1 / (2 * d**3 * math.sin(math.pi * (k + 1 / 4) / d) ** 2)

    bell_value = 4 * d * sum((1 - 2 * k / (d - 1)) * (q(k) - q(-k - 1)) for k in range(d // 2))
    return families.cglmp(d), bell_value / 2 - 1


def _axes(rng: np.random.Generator, count: int) -> list[Array]:
    return list(np.tensordot(rng.normal(size=(count, 3)), [quantum.pauli(p) for p in "XYZ"], 1))


def _settings(m: int) -> Built:
    rng = np.random.default_rng(m)
    return quantum.bell(quantum.ghz(2), [_axes(rng, m), _axes(rng, m)]), None


def _random(n: int) -> Built:
    rng, size = np.random.default_rng(n), len(quantum.ghz(n))
    state = rng.normal(size=size) + 1j * rng.normal(size=size)
    return quantum.bell(state / np.linalg.norm(state), [_axes(rng, 2) for _ in range(n)]), None


def _game(n: int) -> Built:
    """An unsatisfiable parity game on a Möbius ladder's edges, played with a little noise.

    Each of the 2n constraints fails with probability 1/(4n), and one must, so CF is 1/2.
    """
    ring = 2 * n
    scenario = Scenario([(f"e{v}", f"e{(v + 1) % ring}", f"rung{v % n}") for v in range(ring)])
    odd = np.array([sum(bits) % 2 for bits in itertools.product((0, 1), repeat=3)])
    return EmpiricalModel(
        scenario, [np.where(odd == (v == 0), 1 - 0.5 / ring, 0.5 / ring) / 4 for v in range(ring)]
    ), 0.5


def _counts(digits: int) -> Built:
    """A Tsirelson-like pair once in 10^digits trials, and otherwise no click on either side."""
    rare = [[427, 73, 73, 427]] * 3 + [[73, 427, 427, 73]]
    counts = [[*row[:3], row[3] + 1000 * (10**digits - 1)] for row in rare]
    return EmpiricalModel.from_counts(Scenario.bell(), counts), 0.416 / 10**digits


def _sampled(n: int) -> Built:
    """Counts from the noisy GHZ state: they break its symmetry, and are too many to have zeros."""
    return _ghz(n)[0].sample(100_000), None


def _chain(n: int) -> Built:
    """A cycle of three outcomes that is nearly a shift, with all its probabilities different."""
    shifts = np.array([np.eye(3)] * (n - 1) + [np.roll(np.eye(3), 1, axis=0)]).reshape(n, 9) / 3
    noise = np.random.default_rng(n).dirichlet(np.ones(9), n)
    return EmpiricalModel(Scenario.cycle(n, 3), (1 - 0.5 / n) * shifts + 0.5 / n * noise), None


FAMILIES: dict[str, tuple[Callable[[int], Built], tuple[int, ...]]] = {
    "cycle": (_cycle, (6, 10, 200)),
    "ghz": (_ghz, (3, 5)),
    "cglmp": (_cglmp, (3, 6)),
    "settings": (_settings, (3, 5)),
    "random": (_random, (3, 4)),
    "game": (_game, (2, 4)),
    "counts": (_counts, (3, 6)),
    "sampled": (_sampled, (4,)),
    "chain": (_chain, (20,)),
}
# The default suite measures start-up. These take HiGHS from a tenth of a second to a minute.
LARGE = (
    "random-5",
    "sampled-5",
    "chain-300",
    "settings-14",
    "random-6",
    "sampled-6",
    "settings-24",
    "chain-1000",
    "sampled-7",
)


def suite(names: Iterable[str] = FAMILIES) -> dict[str, Instance]:
    """Instances by family, as in ``"ghz"``, or by family and size, as in ``"ghz-7"``."""
    instances = {}
    for name in (own for each in names for own in (LARGE if each == "large" else [each])):
        family, _, size = name.partition("-")
        if family not in FAMILIES or (size and not (size.isdecimal() and 2 <= int(size) <= 10**6)):
            raise InvalidInputError(
                f"unknown instance {name!r}: use {', '.join(FAMILIES)}, alone or with a size from "
                "2 up as in ghz-7, or else large"
            )
        build, sizes = FAMILIES[family]
        for n in [int(size)] if size else sizes:
            instances[f"{family}-{n}"] = Instance(*build(n), family, n)
    return instances


def load_instances(given: Any, known: Mapping[str, float], **reading: Any) -> dict[str, Instance]:
    """Instances from a dict of models or files, or from a list of files and families."""
    if isinstance(given, str | os.PathLike | EmpiricalModel):
        given = [given]
    found: dict[str, Instance] = {}
    named = (
        given.items()
        if isinstance(given, Mapping)
        else ((None, e) for e in (FAMILIES if given is None else given))
    )
    for name, item in named:
        if isinstance(item, Instance | EmpiricalModel):
            found[f"model {len(found) + 1}" if name is None else str(name)] = (
                item if isinstance(item, Instance) else Instance(item)
            )
        elif (
            name is None and re.fullmatch(r"[a-z]+(-\d+)?", str(item)) and not Path(item).is_file()
        ):
            found |= suite([str(item)])
        else:
            found[str(item if name is None else name)] = Instance(read(item, **reading))
    if not found or set(known) - set(found):
        raise InvalidInputError("give at least one instance, and known values only for those given")
    return found | {
        name: replace(found[name], known=finite(v, "a known value")) for name, v in known.items()
    }
