"""The benchmark's instances as plain data, and the textbook LP. Nothing here imports ctxmodel.

An instance is (contexts, number of outcomes, table).
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def bell(parties, settings):
    names = [[f"{p}{x}" for x in range(settings)] for p in "abcdefghijkl"[:parties]]
    return list(itertools.product(*names))


def unbiased(contexts, correlators):
    width = len(contexts[0])
    parity = (-1.0) ** np.bitwise_count(np.arange(2**width))
    return contexts, 2, (1 + np.outer(correlators, parity)) / 2**width


def ghz(n):
    """A noisy GHZ state under two equatorial measurements."""
    phases = [sum(angles) for angles in itertools.product((0.3, 1.7), repeat=n)]
    return unbiased(bell(n, 2), 0.9 * np.cos(phases))


def cycle(n):
    """The chained Bell experiment."""
    contexts = [(f"x{i}", f"x{(i + 1) % n}") for i in range(n)]
    return unbiased(contexts, np.cos(np.pi / n) * np.r_[-1, np.ones(n - 1)])


def rough_cycle(n):
    """A cycle whose probabilities are all different, so that nothing folds."""
    contexts, _, table = cycle(n)
    table *= 1 + 0.3 * np.random.default_rng(0).random(table.shape) * (table < 0.25)
    return contexts, 2, table / table.sum(axis=1, keepdims=True)


def ladder(n):
    """A ring of squares with random correlators: sparse, with no shortcut."""
    rungs = [(f"a{i}", f"b{i}") for i in range(n)]
    rails = [(f"{side}{i}", f"{side}{(i + 1) % n}") for side in "ab" for i in range(n)]
    rng = np.random.default_rng(0)
    return unbiased(rungs + rails, rng.choice([-1, 1], 3 * n) * rng.uniform(0.5, 0.9, 3 * n))


def settings(m):
    """Two maximally entangled qubits, each measured along m random axes."""
    axes = np.random.default_rng(0).normal(size=(2, m, 3))
    alice, bob = axes / np.linalg.norm(axes, axis=2, keepdims=True)
    return unbiased(bell(2, m), (alice @ bob.T).ravel())


def random(n):
    """A random state of n qubits, measured in random bases."""
    rng = np.random.default_rng(0)
    amplitudes = rng.normal(size=(2**n, 2)) @ [1, 1j]
    for _ in range(n):
        bases = np.linalg.qr(rng.normal(size=(2, 2, 2, 2)) @ [1, 1j])[0]
        amplitudes = amplitudes.reshape(2, -1).T @ bases.reshape(4, 2).T
    order = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
    table = (abs(amplitudes) ** 2).reshape([2] * 2 * n).transpose(order).reshape(2**n, -1)
    return bell(n, 2), 2, table / table.sum(axis=1, keepdims=True)


FAMILIES = {
    "ghz": (ghz, [2, 4, 5, 6, 8, 10]),
    "cycle": (cycle, [8, 12, 16, 100, 1000, 10_000, 100_000]),
    "rough cycle": (rough_cycle, [16, 1000, 10_000]),
    "ladder": (ladder, [4, 8, 100, 1000]),
    "settings": (settings, [4, 6, 8, 12, 16, 20, 24]),
    "random": (random, [3, 4, 5, 6, 7]),
}


def names_of(contexts):
    return list(dict.fromkeys(itertools.chain(*contexts)))


def textbook(instance, method):
    """Every assignment as a column of a sparse matrix, handed to HiGHS through scipy."""
    contexts, outcomes, table = instance
    names = names_of(contexts)
    values = dict(
        zip(names, np.indices([outcomes] * len(names)).reshape(len(names), -1), strict=True)
    )
    width = outcomes ** len(names)
    rows = [np.ravel_multi_index([values[x] for x in c], [outcomes] * len(c)) for c in contexts]
    rows = (np.array(rows).T + table.shape[1] * np.arange(len(contexts))).ravel()
    pointers = np.arange(width + 1) * len(contexts)
    matrix = sparse.csc_array((np.ones(len(rows)), rows, pointers), (table.size, width))
    return 1 + linprog(-np.ones(width), matrix, 1e3 * table.ravel(), method=method).fun / 1e3
