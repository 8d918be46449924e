"""Redraw the paper's Figure 1, and find the maxima that it states. Needs the extra ``plot``."""

import matplotlib.pyplot as plt
import numpy as np

import ctxmodel as cm

STEPS = 24
# For each number of qubits: a title, the largest CF, and where it occurs in units of pi/24.
PANELS = {
    2: ("Bell state", 2**0.5 - 1, {(3, 15), (9, 21)}),
    3: ("GHZ, 3 qubits", 1, {(0, 12), (4, 16), (8, 20)}),
    4: ("GHZ, 4 qubits", 1, {(0, 12), (3, 15), (6, 18), (9, 21)}),
}

figure, axes = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
for ax, (n, (title, highest, places)) in zip(axes, PANELS.items(), strict=True):

    def model(phi1, phi2, n=n):
        pair = [cm.quantum.equatorial(np.pi * phi1), cm.quantum.equatorial(np.pi * phi2)]
        return cm.quantum.bell(cm.quantum.ghz(n), [pair] * n)

    angles = np.arange(2 * STEPS) / (2 * STEPS)
    result = cm.sweep(model, {"phi1": angles, "phi2": angles})
    peaks = [(point["phi1"], point["phi2"]) for point in result.maxima()]
    found = {tuple(sorted(round(STEPS * phi, 6) for phi in peak)) for peak in peaks}
    print(
        f"{title}: CF {result.values.max():.6f} at",
        ", ".join(f"({u:g}, {v:g})" for u, v in sorted(found)),
        "x pi/24",
    )
    assert found == places and abs(result.values.max() - highest) < 1e-7

    cm.plot.sweep(result, ax)
    ax.scatter(*zip(*peaks, strict=True), marker="+", color="crimson")
    ax.set(title=title, xlabel=r"$\varphi_1 / \pi$", ylabel=r"$\varphi_2 / \pi$", aspect="equal")

figure.savefig("figure-one.png", dpi=90)
print("Wrote figure-one.png")
