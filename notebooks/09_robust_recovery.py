# %% [markdown]
# # 9. Robust recovery
#
# [← 8. The robust primitives](08_robust_primitives.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [10. EM against Mixed-Coloring →](10_em_comparison.ipynb)
#
# **When every measurement is noisy, what does it cost to recover both vectors exactly, and when is
# that cheaper than measuring each coordinate?**
#
# Read chapters 5 to 7 and [the robust primitives](08_robust_primitives.ipynb) first. The primitives
# turn a noisy bin into two exact consistent sets, and the decoder's stages take it from there. Here
# we join the two. Then we measure what the decoder needs, and how it copes when its assumptions
# fail.

# %% tags=["parameters", "hide-input"]
# The parameters of this notebook.
from __future__ import annotations

n: int = 4096  # length of the vectors, except in Figure 9
sparsity: int = 50  # K, the non-zeros of both vectors together, except in Figure 9
noise: float = 0.2  # standard deviation of the noise in Figure 9; the grid step is 1
repeats: list[int] = [4, 5, 6, 10]  # values of N for the test of Theorem 2
lengths: list[int] = [1024, 4096, 16384]  # values of n in Figure 9
sparsities: list[int] = [20, 40, 60]  # values of K in Figure 9
cap: int = 24  # largest N that the search of Figure 9(a) tries
small_sparsities: list[int] = [10, 20]  # values of K at which to count rare failures
rare_trials: int = 100  # trials per point when counting rare failures
bin_ratios: list[int] = [2, 3, 5]  # values of M/K in Figure 10
perturbations: list[float] = [0.1, 0.2, 0.25, 0.3]  # perturbation levels in Figure 10
noise_levels: list[float] = [0.2, 0.45]  # standard deviations for the other kinds of noise
second_sparsity: int = 0  # a second K at which to try the majority vote; 0 for none
trials: int = 8  # trials per point, and successes in a row for Figure 9(a)
seed: int = 0  # seed of the experiments
output: str = ""  # folder for tables and figures; empty saves nothing
checkpoint: str = ""  # folder for finished trials, to resume from
workers: int = 1  # processes; 0 for all
scheduler: str = ""  # address of a Dask scheduler

# %% tags=["hide-input"]
# Check the parameters.
from mixcolor import book

chapter = book.start(globals())

# %% tags=["hide-input"]
# Imports and set-up.
import copy
import itertools
import math
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.stats import binom

import mixcolor as mc
from mixcolor.book import style, versions
from mixcolor.book.claims import OFTEN, Claim, listed
from mixcolor.book.versions import algorithm_1

style.use()

# %% [markdown]
# ## A small recovery, by hand
#
# There are two equally likely vectors with $K$ non-zeros between them, each one of
# $\pm 1, \dots, \pm 5$. Each coordinate joins $d$ of $M$ bins. A bin asks $P_1$ index rows, $P_2$
# verification rows and the $P_3$ sums of two rows, each $N$ times. In the code, `step` is $\Delta$
# and `levels` is $b$.

# %%
rng = np.random.default_rng(0)
design = mc.RobustDesign(
    256, 24, step=1, levels=5, noise=0.2, degree=15, bins=72, repeats=12, verifications=10
)
truth = mc.random_mixture(256, 24, levels=5, rng=rng)
y = mc.simulate(design, truth, rng=rng)
P1, P = 8, 8 + design.verifications
samples = y.reshape(design.bins, -1, design.repeats)
rows = design.queries().toarray().reshape(design.bins, -1, design.n)[:, :P]
print("bins, queries per bin, repeats:", samples.shape)

# %% [markdown]
# **Step 1: remove the noise.** Denoise each query, and sort the centres of each bin into two
# consistent sets. After this cell no measurement is looked at again,
# and all arithmetic is exact.

# %%
sets = []
for bin in range(design.bins):
    centres = [mc.primitives.denoise(repeated, noise=0.2) for repeated in samples[bin]]
    sums = dict(zip(itertools.combinations(range(P), 2), centres[P:], strict=True))
    if np.any(centres[:P]):  # an empty bin has nothing to tell
        sets += [(bin, s) for s in mc.primitives.consecutive_summation_check(centres[:P], sums)]

shares = rows @ truth.toarray().T
right = sum(any((s == share).all() for share in shares[bin].T) for bin, s in sets)
print(f"{right} of {len(sets)} sets are exactly one vector's answers in their bin")

# %% [markdown]
# A wrong set does little harm: it almost never passes verification, so it is just a bin that tells
# us nothing.
#
# **Step 2: singletons and strong doubletons.** One function does all the reading. It peels a guess
# off a set, and runs binary indexing on the rest, where the noiseless decoder ran the ratio test.
# As before, the empty sets and the singletons are put aside before any guess is made.


# %%
def read(bin, consistent, guess):
    """The ball (location, value) left when the balls in `guess` are peeled off, or None."""
    left = consistent - sum(value * rows[bin, :, j] for j, value in guess)
    return mc.primitives.binary_indexing(left, rows[bin, P1:])


def in_bin(bin, balls):
    return [(j, value) for j, value in balls if rows[bin, -1, j]]


singles = sorted({read(bin, s, []) for bin, s in sets} - {None})
multitons = [(bin, s) for bin, s in sets if s.any() and not read(bin, s, [])]
linked = np.zeros((len(singles), len(singles)), bool)
for bin, s in multitons:
    for ball in in_bin(bin, singles):
        if (other := read(bin, s, [ball])) in singles:
            linked[singles.index(ball), singles.index(other)] = True
print(f"{len(singles)} singleton balls, {np.triu(linked).sum()} links")

# %% [markdown]
# **Step 3: colour the two largest components, and peel.** This is the noiseless algorithm,
# unchanged.

# %%
component = connected_components(linked, directed=False)[1]
giants = np.argsort(-np.bincount(component), kind="stable")[:2]
colours = [{singles[i] for i in np.flatnonzero(component == giant)} for giant in giants]
coloured = 0
while sum(map(len, colours)) > coloured:
    coloured = sum(map(len, colours))
    print("balls of each colour:", [len(balls) for balls in colours])
    for (bin, s), balls in itertools.product(multitons, colours):
        guess = in_bin(bin, balls)
        if guess and (ball := read(bin, s, guess)):
            balls.add(ball)

# %%
by_hand = np.array([[dict(balls).get(j, 0) for j in range(design.n)] for balls in colours])
assert mc.score(by_hand, truth).exact and mc.score(algorithm_1(design, y), by_hand).exact
print(f"Both vectors are exact, and the package agrees. m = {design.num_measurements:,}")

# %% [markdown]
# The answer has no error at all, because the values lie on a known grid. But compare $m$ with
# $n = 256$. We shall come back to that.
#
# ## The design of the experiments
#
# The paper's experiments put each coordinate in $d = 15$ of $M = 3K$ bins. They use only
# $P_2 = 0.3 \log_2 n$ verification rows, where we were generous above. One function builds that
# design, and another draws a fresh problem for it.


# %%
def paper_design(n, K, N, sigma=0.2, ratio=3, degree=15, seed=0):
    """The design of the paper's experiments. Rounding P2 up is our choice."""
    graph = {"degree": degree, "bins": round(ratio * K), "seed": seed}
    P2 = math.ceil(0.3 * math.log2(n))
    return mc.RobustDesign(
        n, K, step=1, levels=5, noise=sigma, repeats=N, verifications=P2, **graph
    )


def log2(n):
    return math.ceil(math.log2(n))


def instance(rng, n, K, N, perturbation=0.0, distribution="gaussian", **settings):
    design = paper_design(n, K, N, seed=int(rng.integers(2**63)), **settings)
    truth = mc.random_mixture(n, K, levels=5, perturbation=perturbation, rng=rng)
    return design, truth, mc.simulate(design, truth, distribution=distribution, rng=rng)


# %% [markdown]
# One trial serves most of the chapter. It runs the compiled form of the decoder that we have just
# written. With so few verification rows, a false ball gets through now and then, so we count those
# too.


# %%
def recover(rng, decoder=algorithm_1, **point):
    design, truth, y = instance(rng, **point)
    on_grid = mc.quantise(truth, step=1, levels=5)  # the truth itself, until we perturb it
    grade = mc.score(decoder(design, y), on_grid)
    return {
        "success": grade.exact,
        "whole": grade.missing == 0,
        "found": grade.correct / truth.nnz,
        "false_unproved": grade.wrong > 0,
    }


# %% tags=["hide-input"]
# Run a sweep, and turn its fractions of runs into counts. The saved tables also score `decode`.
DETAILS = ["whole", "found", "false_unproved", "judged"]  # columns that are saved last


def recorded(rng, **point):
    design, truth, y = instance(copy.deepcopy(rng), **point)
    result = mc.decode(design, y, method="paper")
    checked = mc.score(result, mc.quantise(truth, step=1, levels=5))
    extra = {"judged": checked.exact, "false": checked.wrong > 0, "complete": result.complete}
    return recover(rng, **point) | extra


def run(name, trial, grid, trials=trials, last=()):
    table = chapter.table(name, trial, grid, trials=trials, seed=seed)
    flags = ["whole", "false_unproved", "judged", "false", "complete", "one_vector", "rescued"]
    for column in table.columns.intersection(flags):
        table[column] = (table[column] * trials).round().astype(int)
    table = table.drop(columns=["failures", "errors", "seconds", "raised"])
    return table[[*table.columns.drop(list(last)), *last]]


# %% [markdown]
# ## How many repeats are enough?
#
# The paper's **Theorem 2** takes two vectors on a grid of step $\Delta$, with no equal entry, and
# noise with $\Delta / \sigma \ge 4 / \sqrt 3$. It says that $K$ times a power of $\log n$
# measurements keep [the three promises of Theorem 1](07_noiseless_experiments.ipynb), with high
# probability.
#
# 1. No entry of the answer is false.
# 2. All but a fraction $p^\ast$ of each support is found. At our sizes, that means all of it.
# 3. Any given non-zero is very likely to be found.
#
# We test these against the number of repeats $N$, with the $M = 3.71K$ bins that the paper's Table
# III recommends. We take $\sigma = 0.2$, and also the theorem's limit of $\sigma = \sqrt 3 / 4$
# with twice the repeats.

# %% tags=["hide-cell"]
# The quick run.
grid = [
    {"n": n, "K": sparsity, "N": factor * N, "sigma": sigma}
    for sigma, factor in [(0.2, 1), (math.sqrt(3) / 4, 2)]
    for N in sorted(repeats)
]
grid = [point | {"ratio": 3.71} for point in grid]
order = ["found", "false", "false_unproved", "complete", "whole", "judged", "ratio"]
theorem2 = run("theorem2_runs", recorded, grid, last=order)

fig, axes = plt.subplots(1, 2, figsize=(8.5, 3.8), sharey=True)
for ax, (sigma, part) in zip(axes, theorem2.groupby("sigma"), strict=True):
    for counts, label, i in [
        (part.trials - part.false_unproved, "1. no false entry", 0),
        (part.whole, "2. the whole support", 5),
    ]:
        line = {"color": style.COLORS[i], "marker": style.MARKERS[i], "label": label}
        style.plot_rate(ax, part.N, counts, part.trials, **line)
    ax.errorbar(part.N, part.found, fmt="k:", label="3. fraction of entries found")
    ax.locator_params("x", integer=True)
    ax.set(xlabel="repeats N", ylabel="", title=f"σ = {sigma:.3g}, n = {n}, K = {sparsity}")
axes[0].set_ylabel("fraction of runs (95% interval)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
chapter.save("theorem2", theorem2, fig)
book.preview(fig)
headings = {"whole": "whole support", "false_unproved": "false entry"}
print(f"Runs, out of {trials}:")
theorem2[["sigma", "N", *headings]].round(3).rename(columns=headings)

# %% [markdown]
# ![The three promises against the number of repeats](../figures/theorem2.png)
#
# With too few repeats, most bins are unreadable. Entries go missing, and Algorithm 1 often reports
# false ones too. With enough repeats, all three promises hold together.
#
# Why do so few repeats suffice? A bin that is denoised rightly yields the sets of *both* vectors,
# so the chance $Q$ that it is live tends to 1. The design was made for the noiseless $Q$ of about
# two thirds, and so it has room for many misread bins.

# %%
best = mc.theory.best_parameters(2)
lam = mc.theory.load(0.5, best.degree, best.bins_per_nonzero)
for Q in (mc.theory.pair_probability(0.5, 3, 3), 0.9, 1.0):
    print(f"Q = {Q:.2f}: the error floor is {mc.theory.error_floor(Q, lam, best.degree):.1e}")

# %% [markdown]
# ## How many measurements?
#
# Each bin asks $P_1 + P_2 + P_3$ queries $N$ times, so
#
# $$m = M N (P_1 + P_2 + P_3) .$$
#
# All of that except $N$ is fixed by $n$ and $K$. The paper's Figure 9(a) takes the least $N$ that
# gives 100 exact recoveries in a row. `chapter.least` does such a search. It tries
# $N = 3, 4, \dots$ up to `cap`, which is 24, and drops each at its first failure. The paper's text
# gives no values of $n$ or $K$, so our `lengths` and `sparsities` are our own choice.


# %%
def is_exact(rng, **point):
    return recover(rng, **point)["success"]


def least_repeats(name, trial):
    grid = {"n": lengths, "K": sparsities, "sigma": [noise]}
    ladder = range(min(3, cap), cap + 1)
    return pd.DataFrame(chapter.least(name, trial, "N", ladder, grid, streak=trials, seed=seed))


# %% tags=["hide-cell"]
# The quick run. A search that reaches `cap` is listed, and is not drawn.
def against_K_and_n(table, column, label):
    fig, axes = plt.subplots(1, 2, figsize=(8.5, 3.4), sharey=True)
    for ax, x, other in zip(axes, "Kn", "nK", strict=True):
        for marker, (value, part) in zip(itertools.cycle(style.MARKERS), table.groupby(other)):
            ax.plot(part[x], part[column], marker=marker, label=f"{other} = {value:,}")
        if len(table):
            ax.legend()
    axes[0].set(xlabel="non-zeros K", ylabel=label, xlim=(0, None), ylim=(0, None))
    axes[1].set_xscale("log", base=2)
    axes[1].set_xlabel("length n (log scale)")
    return fig


def exponents(table, column):
    """The a and b of the best fit column ∝ K^a n^b; NaN if the grid cannot tell."""
    X = np.log(table.assign(e=np.e)[["K", "n", "e"]].to_numpy(float))
    if len(X) < 3 or np.linalg.matrix_rank(X) < 3:
        return math.nan, math.nan
    return np.linalg.lstsq(X, np.log(table[column].to_numpy(float)), rcond=None)[0][:2]


def decode_is_exact(rng, **point):
    return is_exact(rng, **point, decoder=versions.after_the_judge)


def searched(name, trial):
    table = least_repeats(name, trial)
    assert "error" not in set(table.status), table.raised.sum()[0]
    table = table.drop(columns="raised").assign(streak=trials)
    table["m"] = [
        paper_design(p.n, p.K, int(p.N)).num_measurements if p.status == "found" else None
        for p in table.itertuples()
    ]
    return table.astype({"N": "Int64", "m": "Int64"})


fig9a = searched("fig9a_runs", is_exact)
fig9a[["judged_N", "judged_m"]] = searched("fig9a_decode", decode_is_exact)[["N", "m"]]
found = fig9a[fig9a.status == "found"]
fig = against_K_and_n(found.assign(m=found.m / 1e6), "m", "measurements m (millions)")
fig.suptitle(f"The least m for {trials} successes in a row, σ = {noise}")
chapter.save("fig9a", fig9a, fig)
book.preview(fig)
fig9a[["n", "K", "streak", "N", "m"]]

# %% [markdown]
# ![The least number of measurements against K and against n](../figures/fig9a.png)
#
# The cost grows with $K$, and only slowly with $n$. Most of that shape is built into the formula
# for $m$. What the experiment adds is the least $N$. Here it is at $n = 65{,}536$.
#
# <!-- table fig9a if n == 65536: K; N = least N; m -->
#
# | K | least N | m |
# | --- | --- | --- |
# | 20 | 10 | 138,600 |
# | 50 | 11 | 381,150 |
# | 100 | 10 | 693,000 |
# | 200 | 9 | 1,247,400 |
# | 400 | 8 | 2,217,600 |
#
# <!-- end -->
#
# From $K = 100$ on, about ten repeats do at any $n$. They are needed mainly against the chance
# $2^{1-N}$ that all the repeats of a query come from one vector.
#
# ### Failures that no $N$ removes
#
# At a small $K$, the least $N$ is larger and jumps about. There, a streak of 100 mostly measures
# luck. Algorithm 1 takes the two largest components to be the two vectors. When there are few
# balls, both can be pieces of one vector, however clean the data is. We count the failures at two
# generous values of $N$ and at two lengths $n$, and look inside each one.


# %% tags=["hide-cell"]
# The quick run.
def post_mortem(rng, n, K, N):
    design, truth, y = instance(rng, n, K, N)
    grade = mc.score(algorithm_1(design, y), truth)
    if grade.exact:
        return {"success": True, "one_vector": False, "rescued": False, "false_unproved": False}
    frame = next(f for f in mc.trace(design, y, method="paper") if f.stage == "giant components")
    giant = frame.colours >= 0
    owners = truth[:, frame.locations[giant]].toarray() == frame.values[giant]
    return {
        "success": False,
        "one_vector": bool(giant.any() and owners.all(axis=1).any()),
        "rescued": mc.score(mc.decode(design, y), truth).exact,
        "false_unproved": grade.wrong > 0,
    }


grid = [
    {"n": length, "K": K, "N": N}
    for K in small_sparsities
    for length, N in sorted({(min(lengths), 12), (min(lengths), 24), (max(lengths), 24)})
]
rare = run("rare_runs", post_mortem, grid, rare_trials)
rare["failures"] = rare.trials - rare.successes
rare["chance_of_100"] = rare.rate**100
rare["false_unproved"] = rare.pop("false_unproved")  # the last column of the saved table
chapter.save("fig9a_small_K", rare)
print(f"{rare.failures.sum()} of {rare.trials.sum()} runs failed.")

# %% [markdown]
# At full size:
#
# <!-- table fig9a_small_K if K > 10: K; n; N; trials; failures; one_vector = both components of one
# vector; false_unproved = with a wrong entry -->
#
# | K | n | N | trials | failures | both components of one vector | with a wrong entry |
# | --- | --- | --- | --- | --- | --- | --- |
# | 20 | 4096 | 12 | 1000 | 22 | 21 | 21 |
# | 20 | 4096 | 24 | 1000 | 17 | 17 | 17 |
# | 20 | 1,048,576 | 24 | 1000 | 25 | 24 | 25 |
# | 50 | 4096 | 12 | 1000 | 8 | 7 | 8 |
# | 50 | 4096 | 24 | 1000 | 8 | 8 | 8 |
# | 50 | 1,048,576 | 24 | 1000 | 5 | 5 | 5 |
#
# <!-- end -->
#
# A larger $K$ helps, but neither a larger $N$ nor a larger $n$ does. Such a run has wrong entries.
# So Theorem 2's first promise, whose chance of failure is stated in $n$ alone, needs $K$ to grow
# as a power of $n$. The theorem asks only that $K$ grows.
#
# If one run in 100 fails anyway, a streak of 100 gets through only about one time in three. So at a
# small $K$ the search passes over values of $N$ that were good enough, and overstates the need.
#
# ## How long does it take?
#
# We count the processor time of decoding alone, with $N = \log_2 n$. This is the paper's Figure
# 9(b).


# %% tags=["hide-cell"]
# The quick run.
def timing(rng, n, K, sigma):
    recorded(rng, n=16, K=6, N=1)  # so that loading the compiled code is not timed
    design, truth, y = instance(rng, n, K, log2(n), sigma=sigma)
    start = time.process_time()
    answer = algorithm_1(design, y)
    middle = time.process_time()
    versions.after_the_judge(design, y)
    times = {"ms": 1e3 * (middle - start), "judged_ms": 1e3 * (time.process_time() - middle)}
    return {"success": mc.score(answer, truth).exact, "m": len(y)} | times


fig9b = run("fig9b_runs", timing, {"n": lengths, "K": sparsities, "sigma": [noise]})
fig = against_K_and_n(fig9b, "ms", "mean decoding time (ms)")
fig.suptitle(f"Time with N = log₂ n, σ = {noise}")
chapter.save("fig9b", fig9b, fig)
book.preview(fig)
print("Time per measurement:", book.timed(1e6 * fig9b.ms.sum() / fig9b.m.sum(), "ns"))

# %% [markdown]
# ![Decoding time against K and against n](../figures/fig9b.png)
#
# The decoder spends a roughly fixed time on each measurement, so its time follows $m$, which grows
# as $K \log^3 n$. Nothing of length $n$ is ever built.
#
# ## When is it cheaper than measuring each coordinate?
#
# The cost grows slowly with $n$, but it starts high. The plain alternative is to ask for each
# coordinate by itself. We count its cost in two ways, and both favour it, since they ignore noise
# and colours.
#
# - **Once each** costs $m = n$. This is no real method, since it misses half the non-zeros.
# - **$k$ times each** costs $m = kn$. A non-zero stays hidden with probability $2^{-k}$, so we take
#   the least $k$ that shows all $K$ non-zeros in 99 runs of 100.


# %%
def looks(K):
    return next(k for k in itertools.count(1) if (1 - 2.0**-k) ** K >= 0.99)


def cost(K, bits):
    """The paper's m, with N = log2 n, for every n that has this many bits."""
    P = bits + math.ceil(0.3 * bits)
    return 3 * K * bits * (P + math.comb(P, 2))


print(f"At n = 4096 and K = 50, the design takes {cost(50, 12) / 4096:.0f} n measurements.")
print(f"Asking each coordinate takes {looks(50)} n.")


# %% tags=["hide-cell"]
# Find where the costs cross, and draw them.
def crossover(K, r):
    """The n from which the design always takes fewer than r n measurements."""
    bits = max(b for b in range(2, 64) if cost(K, b) >= r * (2 ** (b - 1) + 1))
    return min(cost(K, bits) // r, 2**bits) + 1


assert cost(50, 20) == paper_design(2**20, 50, 20).num_measurements
crossing = pd.DataFrame(
    {
        "K": K,
        "r": looks(K),
        "beats_rn_from": crossover(K, looks(K)),
        "beats_n_from": crossover(K, 1),
    }
    for K in sorted({*sparsities, sparsity, 1000})
)
chapter.save("robust_crossover", crossing)

K, bits = max(sparsities), range(8, 27)
curve = pd.DataFrame({"K": K, "n": 2**b, "m": cost(K, b), "rn": looks(K) * 2**b} for b in bits)
fig, ax = plt.subplots()
ax.loglog(curve.n, curve.m, label="robust design, N = log₂ n")
least = found.query("K == @K")
ax.loglog(least.n, least.m, "s", label="robust design, least N measured")
ax.loglog(curve.n, curve.rn, color=style.THEORY, label=f"each coordinate {looks(K)}×")
ax.loglog(curve.n, curve.n, ":", color=style.THEORY, label="each coordinate once")
ax.set(xlabel="length n", ylabel="measurements m", title=f"The cost of recovery, K = {K}")
ax.legend()
chapter.save("robust_cost", curve, fig)
book.preview(fig)

# %% [markdown]
# ![The cost of the robust design, and of asking each coordinate](../figures/robust_cost.png)
#
# The figure is for $K = 400$, where the design wins from about $n = 500{,}000$. For shorter
# vectors, measuring each coordinate is cheaper. For longer ones, the design's margin grows almost
# as fast as $n$.
#
# ## Values off the grid
#
# Real values do not sit on a grid. Let $D(\beta)$ move each non-zero to the nearest grid value. The
# largest such move, in steps, is the **perturbation**. Success now means recovering $D(\beta)$ for
# both vectors.
#
# This is the paper's Figure 10. It uses $\sigma = 0.1$ and $N = \log_2 n$, and varies the number of
# bins with $d = 5M/K$. We draw the offsets from the grid uniformly.

# %% tags=["hide-cell"]
# The quick run.
common = {"n": n, "K": sparsity, "N": log2(n), "sigma": 0.1}
grid = [
    common | {"ratio": ratio, "degree": 5 * ratio, "perturbation": level}
    for ratio in bin_ratios
    for level in sorted(perturbations)
]
fig10 = run("fig10_runs", recorded, grid, last=DETAILS)

fig, ax = plt.subplots(figsize=(8, 3.6))
for marker, (ratio, part) in zip(itertools.cycle(style.MARKERS), fig10.groupby("ratio")):
    line = {"marker": marker, "label": f"M = {ratio}K, d = {5 * ratio}"}
    style.plot_rate(ax, part.perturbation, part.successes, part.trials, **line)
ax.axvline(0.25, color=style.THEORY, ls=":", label="two offsets can reach Δ/2")
ax.set(xlabel="perturbation", title=f"Recovery of D(β), n = {n}, K = {sparsity}")
fig.legend(loc="outside right center")
chapter.save("fig10", fig10, fig)
book.preview(fig)
print(f"Exact recoveries in {trials} trials:")
fig10.pivot(index="ratio", columns="perturbation", values="successes").rename_axis("M / K")

# %% [markdown]
# ![Success against the perturbation, for three numbers of bins](../figures/fig10.png)
#
# Why does success fall near a quarter? A centre is a signed sum over the balls of a bin, and so is
# its offset. With $k$ balls that are each off by up to $\varepsilon$, an index or verification row
# rounds safely only while $k \varepsilon < 1/2$. (Summation rows fail sooner but matter less; see
# exercise 3.) Colouring needs doubletons, and those start to round wrongly at $\varepsilon = 1/4$,
# or a little sooner with noise. More bins give each ball more chances to meet a partner whose
# offset is small.
#
# At $M = 2K$ many runs fail with no perturbation at all, because its balls have too few links to
# form giants reliably.
#
# ## Noise that is not Gaussian
#
# The paper proves its theorem for Gaussian noise, and expects the algorithm to work more widely. It
# runs no such experiment, so this one is ours. Each kind of noise has the same standard deviation,
# and the decoder still assumes a Gaussian. Student's $t$ has three degrees of freedom here, which
# gives it very heavy tails.

# %% tags=["hide-cell"]
# The quick run.
kinds = ["gaussian", "uniform", "laplace", "student"]
grid = {"n": [n], "K": [sparsity], "N": [log2(n)], "sigma": sorted(noise_levels)}
tails = run("tails_runs", recorded, grid | {"distribution": kinds}, last=DETAILS)

fig, ax = plt.subplots()
for i, kind in enumerate(kinds):
    part, line = tails[tails.distribution == kind], {"marker": style.MARKERS[i], "label": kind}
    style.plot_rate(ax, part.sigma + 0.003 * (i - 1.5), part.successes, part.trials, **line)
ax.set_xlabel("noise σ, in steps (curves set slightly apart)")
ax.set_title(f"Other noise, n = {n}, K = {sparsity}, N = {log2(n)}")
ax.legend(loc="lower left")
chapter.save("non_gaussian", tails, fig)
book.preview(fig)
print(f"Exact recoveries in {trials} trials:")
tails.pivot(index="sigma", columns="distribution", values="successes")

# %% [markdown]
# ![Success against the noise, for four kinds of noise](../figures/non_gaussian.png)
#
# All four kinds are harmless when they are small, and all defeat this design when they are large.
# One wild sample can drag a centre to the wrong grid point. But that costs one bin, and each ball
# has $d$ of them.
#
# ## Voting under noise
#
# As in chapter 7, a majority of several runs should recover what a single run misses. We make the
# design leaky again, this time with $d = 5$, which gives an error floor of about 0.05.


# %%
def vote(rng, n, K, runs):
    truth, answers = mc.random_mixture(n, K, levels=5, rng=rng), []
    for _ in range(runs):
        design = paper_design(n, K, log2(n), degree=5, seed=int(rng.integers(2**63)))
        answers.append(algorithm_1(design, mc.simulate(design, truth, rng=rng)))
    grade = mc.score(versions.majority(answers), truth)
    return {"success": grade.exact, "missing": grade.missing, "wrong": grade.wrong}


# %% tags=["hide-cell"]
# The quick run, with the runs that the union bound asks for, and with fewer and more.
leaky_floor = mc.theory.error_floor(1.0, mc.theory.load(1 / 2, 5, 3), 5)
odd = np.arange(1, 99, 2)
lost = binom.sf(odd // 2, odd, leaky_floor)
needed = {K: int(odd[K * lost <= 1 - OFTEN][0]) for K in sorted({sparsity, second_sparsity} - {0})}
grid = [
    {"n": n, "K": K, "runs": runs}
    for K, most in needed.items()
    for runs in sorted({1, 3, most, most + 4})
]
voting = run("majority_runs", vote, grid)
chapter.save("majority_vote_noisy", voting)
voting[["K", "runs", "trials", "successes"]]

# %% [markdown]
# At full size, with the entries that an average trial misses or gets wrong:
#
# <!-- table majority_vote_noisy: K; runs; trials; successes = exact; missing; wrong -->
#
# | K | runs | trials | exact | missing | wrong |
# | --- | --- | --- | --- | --- | --- |
# | 50 | 1 | 100 | 22 | 5.91 | 0.38 |
# | 50 | 3 | 100 | 48 | 1.76 | 0.03 |
# | 50 | 7 | 100 | 83 | 0.5 | 0 |
# | 50 | 11 | 100 | 100 | 0 | 0 |
# | 300 | 1 | 100 | 0 | 11.94 | 0.43 |
# | 300 | 3 | 100 | 38 | 2.43 | 0 |
# | 300 | 9 | 100 | 98 | 0.02 | 0 |
# | 300 | 13 | 100 | 100 | 0 | 0 |
#
# <!-- end -->
#
# The vote mends both kinds of error, since a false entry seldom turns up in two runs. The union
# bound of chapter 7 asks for 7 runs at $K = 50$, and for 9 at $K = 300$. At the smaller $K$ that is
# too few, because a single run there misses far more than the floor. A few more runs make up for
# it.
#
# ## The paper's Table III
#
# The paper lists its parameters in one table, which takes $d$ and $M$ from chapter 6. Its formula
# for $m$ has a misprint, with $K$ in place of $M$.

# %% tags=["hide-input"]
# Write out the paper's Table III beside our values.
best_design = paper_design(n, sparsity, log2(n), ratio=best.bins_per_nonzero, degree=best.degree)
P2, per_bin = best_design.verifications, best_design.num_queries // best_design.bins
misprinted = sparsity * best_design.repeats * per_bin
table3 = pd.DataFrame(
    [
        ("p*", "5.1e-06", f"{best.error_floor:.1e}"),
        ("d", "15", best.degree),
        ("M/K", "3.71", f"{best.bins_per_nonzero:.2f}"),
        ("N", "Θ(polylog n)", best_design.repeats),
        ("P1", "⌈log2 n⌉", log2(n)),
        ("P2", "Θ(log n)", P2),
        ("P3", "(P1 + P2) choose 2", per_bin - log2(n) - P2),
        ("m", f"K N (P1 + P2 + P3) = {misprinted}", best_design.num_measurements),
    ],
    columns=["parameter", "paper", f"ours, at n = {n} and K = {sparsity}"],
).set_index("parameter")
assert best_design.num_measurements == best_design.bins * best_design.repeats * per_bin
chapter.save("table3", table3)
table3

# %% [markdown]
# ## Lessons
#
# - The robust decoder is the noiseless one behind a denoiser. Only the reading of a bin changes.
# - The graph absorbs misread bins, so $N$ need only make *most* bins right. The same slack absorbs
#   heavy tails and small perturbations.
# - Measurements and time grow with $K$ and with a power of $\log n$, but the constant is large.
# - At small $K$, Algorithm 1 fails now and then whatever $N$ is.
#
# ## Exercises
#
# **1.** Ignore the noise. If a bin is lost whenever one of its $P_1 + P_2$ rows hears from only one
# vector, what $N$ keeps a fraction $Q$ of the bins? How does it grow with $n$?
#
# <details><summary>Solution</summary>
#
# A row hears from both with probability $1 - 2^{1-N}$, so $Q \approx (1 - 2^{1-N})^{P_1 + P_2}$ and
# $N \approx 1 + \log_2 \frac{P_1 + P_2}{\ln(1/Q)}$. That grows as $\log \log n$, which is why the
# least $N$ stays low. The proof asks for more because it wants *every* query
# right.
#
# </details>
#
# **2.** Our peeling loop skips a bin in which the colour has no ball yet. What goes wrong without
# that test?
#
# <details><summary>Solution</summary>
#
# With an empty guess, `read` returns any singleton, whichever vector it came from, and both colours
# adopt it. A guess is evidence of colour only if it removes something.
#
# </details>
#
# **3.** Suppose that a value is off the grid by $0.4$, and is alone in its bin. Which of the bin's
# centres round wrongly, and does it matter?
#
# <details><summary>Solution</summary>
#
# Index and verification rows have entries $0$ and $\pm 1$, so with little noise they round to the
# right value. A sum row can have the entry $\pm 2$, which doubles the offset to $0.8$ and rounds
# wrongly. The summation check then finds no match and makes no swap, which spoils the bin only if a
# swap was needed.
#
# </details>
#
# **4.** What fraction of the measurements goes to the summation check at $n = 2^{20}$?
#
# <details><summary>Solution</summary>
#
# Nearly all of them, though the check consults fewer sums than there are rows.
#
# ```python
# plain_rows, sum_rows = 20 + 6, math.comb(20 + 6, 2)
# print(f"{sum_rows} of {plain_rows + sum_rows} rows, or {sum_rows / (plain_rows + sum_rows):.0%}")
# ```
#
# ```text
# 325 of 351 rows, or 93%
# ```
#
# </details>
#
# **Next:** [10. EM against Mixed-Coloring](10_em_comparison.ipynb) returns to exact measurements,
# and meets the usual method.

# %% [markdown]
# ## Appendix: verdicts
#
# [The reproduction page](../docs/reproduction.md) scores the paper's claims on the full-size run.
# The folded cell holds this chapter's rules.

# %% tags=["hide-input"]
# Apply the same rules to this run.
top = theorem2.groupby("sigma").tail(1)
total = top.trials.sum()
where = " and ".join(rf"$N = {p.N}$ at $\sigma = {p.sigma:.3g}$" for p in top.itertuples())
by_n = rare[rare.N == 24].groupby("n")[["false_unproved", "trials"]].sum()
first, last = by_n.false_unproved.iloc[[0, -1]]
large_K = sorted(sparsities)[-3:]  # at a small K, a streak measures the luck of the components
m_K, m_n = exponents(found[found.K.isin(large_K)], "m")
time_K, time_n = exponents(fig9b[fig9b.ms > 0], "ms")
control = fig10[fig10.perturbation == min(perturbations)].set_index("ratio")
working = control.index[control.rate >= OFTEN]
mild = fig10[fig10.ratio.isin(working) & (fig10.perturbation <= max(0.15, min(perturbations)))]
at = min(noise_levels, key=lambda sigma: abs(sigma - 0.2))
others = tails[(tails.sigma == at) & (tails.distribution != "gaussian")]
single, generous = voting.groupby("K").head(1), voting.groupby("K").tail(1)
crossed = crossing.set_index("K").loc[sparsity]

claims = [
    Claim(
        "No false discovery, with noise",
        "With enough repeats, no entry is wrong, but for a chance that falls with $n$.",
        place="Theorem 2",
        paper=r"“With probability at least $1 - O(1/\mathrm{poly}(n))$”",
        rule=f"95% of the runs have no wrong entry, with {where}. At fixed $K$, the others at "
        "least halve as $n$ grows.",
        ours=f"{total - top.false_unproved.sum()} of {total}. But for $K$ up to "
        f"{max(small_sparsities)}, {first} of {by_n.trials.max():,} runs have one at $n$ = "
        f"{by_n.index[0]:,}, and {last} at {by_n.index[-1]:,}.",
        holds=[(top.trials - top.false_unproved >= OFTEN * trials).all(), 2 * last <= first],
    ),
    Claim(
        "Recovery, with noise",
        "Nearly all of each support is found, and so is any given entry.",
        place="Theorem 2",
        paper=r"“can recover an arbitrarily large $(1 - p^\ast)$ fraction of the supports”",
        rule="The whole support is found in 95% of the same runs.",
        ours=f"{top.whole.sum()} of {total}.",
        holds=top.whole >= OFTEN * trials,
    ),
    Claim(
        "Figure 9(a)",
        "The least $m$ for 100 successes in a row is linear in $K$.",
        place="Section VI",
        paper="“the sample complexity is linear in $K$”, at sizes that are not given",
        rule="Over our three largest $K$, every search ends and the exponent is within 0.2 of 1.",
        ours=f"{m_K:.2f}, for $K$ = {listed(large_K)}.",
        holds=[fig9a[fig9a.K.isin(large_K)].m.notna().all() and abs(m_K - 1) <= 0.2],
        note=f"From $K = {min(sparsities)}$ it is {exponents(found, 'm')[0]:.2f}.",
    ),
    Claim(
        "Figure 9(b)",
        "The time is linear in $K$ and sublinear in $n$.",
        place="Section VI",
        paper="“The running time exhibits a similar behavior”",
        rule="The exponent of $K$ is within 0.2 of 1, and that of $n$ is below 0.5.",
        ours=f"{time_K:.2f} and {time_n:.2f}.",
        holds=[abs(time_K - 1) <= 0.2, time_n < 0.5],
        timed=True,
    ),
    Claim(
        "Figure 10",
        r"$D(\beta)$ is recovered if the perturbation is not too large.",
        place="Section VI",
        paper="It works “as long as the perturbations are not too large”, at an $M$ not given.",
        rule="At each $M$ where 95% succeed on the grid, they do up to a perturbation of 0.15.",
        ours=f"{mild.successes.sum()} of {mild.trials.sum()}, at $M/K$ = {listed(working)}.",
        holds=[len(mild) > 0 and (mild.rate >= OFTEN).all()],
    ),
    Claim(
        "Majority voting, with noise",
        r"A majority of $\Theta(\log K)$ runs recovers both vectors.",
        place="Section II-B",
        paper=r"With $\Theta(\log K)$ runs, “one can exactly recover the two parameter vectors”.",
        rule="95% are exact, with four runs more than the union bound asks for. The paper gives no "
        "constant.",
        ours=f"{listed(generous.successes)} of {trials} at $K$ = {listed(generous.K)}, with "
        f"{listed(generous.runs)} runs, against {listed(single.successes)} with one.",
        holds=generous.rate >= OFTEN,
    ),
    Claim(
        "Figure 9(a), in n",
        "The least m is sublinear in n.",
        place="Section VI",
        paper="“sublinear in $n$”",
        rule="The exponent of n is below 0.5.",
        ours=f"{m_n:.2f}.",
        holds=[m_n < 0.5],
        note=f"With N at most {cap}, the formula for m leaves no other outcome.",
        kind="construction",
    ),
    Claim(
        "The sublinear cost",
        "For a large n, fewer than n measurements suffice.",
        place="Section II-B",
        paper="“sublinear sample and time complexities in the ambient dimension”",
        rule=f"By the formula, m < n at n = 2³² and K = {sparsity}.",
        ours=f"m < n from n = {crossed.beats_n_from:,}.",
        holds=[cost(sparsity, 32) < 2**32],
        note=f"It beats asking each coordinate {crossed.r} times from n = "
        f"{crossed.beats_rn_from:,}.",
        kind="construction",
    ),
    Claim(
        "Noise that is not Gaussian",
        "The robust algorithm should work with other noise too.",
        place="Section II-B",
        paper="“we believe that our algorithm can work well in practice”",
        rule=f"95% of the runs are exact for each kind, at σ = {at}.",
        ours=f"{listed(others.successes)} of {trials} runs are exact under uniform, Laplace and "
        "Student noise.",
        holds=others.rate >= OFTEN,
        kind="untested",
    ),
]
chapter.verdicts("verdicts_09", claims)

# %% [markdown]
# [← 8. The robust primitives](08_robust_primitives.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [10. EM against Mixed-Coloring →](10_em_comparison.ipynb)
