# %% [markdown]
# # 9. Robust recovery
#
# **When every measurement is noisy, what does it cost to recover both vectors exactly, and when is
# that cheaper than measuring each coordinate?**
#
# Read [the noiseless decoder](05_noiseless_decoder.ipynb) and [the robust
# primitives](08_robust_primitives.ipynb) first. The primitives turn a noisy bin into two exact
# consistent sets, and the decoder's stages take it from there. Here we join the two, and then test
# the paper's Theorem 2, Table III and Figures 9 and 10.
#
# The defaults below run in seconds, so their intervals are wide. `make figures NB=09` runs 100
# trials a point on larger grids, and each section links to that picture.

# %% tags=["parameters"]
from __future__ import annotations

n: int = 4096  # length of the vectors, except in Figure 9
sparsity: int = 50  # K, the non-zeros of both vectors together, except in Figure 9
noise: float = 0.2  # standard deviation of the noise in Figure 9; the grid step is 1
repeats: list[int] = [4, 5, 6, 10]  # values of N for the test of Theorem 2
lengths: list[int] = [1024, 4096, 16384]  # values of n in Figure 9
sparsities: list[int] = [20, 40, 60]  # values of K in Figure 9
cap: int = 24  # largest N that the search of Figure 9(a) tries
small_sparsities: list[int] = [10, 20]  # values of K at which to count rare failures
rare_trials: int = 100  # trials a point when counting rare failures
bin_ratios: list[int] = [2, 3, 5]  # values of M/K in Figure 10
perturbations: list[float] = [0.1, 0.2, 0.25, 0.3]  # perturbation levels in Figure 10
noise_levels: list[float] = [0.2, 0.45]  # standard deviations for the other kinds of noise
trials: int = 8  # trials a point, and successes in a row for Figure 9(a)
seed: int = 0  # seed of the experiments
output: str = ""  # folder for tables and figures; empty saves nothing
checkpoint: str = ""  # folder for finished trials, to resume from
workers: int = 1  # processes; 0 for all
scheduler: str = ""  # address of a Dask scheduler

# %%
from mixcolor import book

chapter = book.start(globals())

# %%
import itertools
import math
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.stats import binomtest

import mixcolor as mc
from mixcolor import style

style.use()

# %% [markdown]
# ## A small recovery, by hand
#
# There are two equally likely vectors with $K$ non-zeros between them, each one of
# $\pm 1, \dots, \pm 5$. Each coordinate joins $d$ of $M$ bins. A bin asks $P_1$ index rows, $P_2$
# verification rows and the $P_3$ sums of two rows, each $N$ times.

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
print("bins, queries a bin, repeats:", samples.shape)

# %% [markdown]
# **Step 1: remove the noise.** Denoise each query, and sort the centres of each bin into two
# consistent sets. After this cell no measurement is looked at again, and all arithmetic is exact.

# %%
sets = []
for b in range(design.bins):
    centres = [mc.primitives.denoise(repeated, noise=0.2) for repeated in samples[b]]
    sums = dict(zip(itertools.combinations(range(P), 2), centres[P:], strict=True))
    if np.any(centres[:P]):  # an empty bin has nothing to tell
        sets += [(b, s) for s in mc.primitives.consecutive_summation_check(centres[:P], sums)]

shares = rows @ truth.toarray().T
right = sum(any((s == share).all() for share in shares[b].T) for b, s in sets)
print(f"{right} of {len(sets)} sets are exactly one vector's share of their bin")

# %% [markdown]
# A wrong set does little harm: it almost never passes verification, so it is just a bin that tells
# us nothing.
#
# **Step 2: singletons and strong doubletons.** One function does all the reading. It peels a guess
# off a set, and runs binary indexing on the rest, where the noiseless decoder ran the ratio test.
# It refuses a location that the guess holds, to avoid [the overlap trap](04_guess_and_check.ipynb).


# %%
def read(b, consistent, guess):
    """The ball (location, value) left when the balls in `guess` are peeled off, or None."""
    left = consistent - sum(value * rows[b, :, j] for j, value in guess)
    ball = mc.primitives.binary_indexing(left, rows[b, P1:])
    return ball if ball and ball[0] not in dict(guess) else None


def in_bin(b, balls):
    return [(j, value) for j, value in balls if rows[b, -1, j]]


singles = sorted({read(b, s, []) for b, s in sets} - {None})
linked = np.zeros((len(singles), len(singles)), bool)
for b, s in sets:
    for ball in in_bin(b, singles):
        if (other := read(b, s, [ball])) in singles:
            linked[singles.index(ball), singles.index(other)] = True
print(f"{len(singles)} singleton balls, {np.triu(linked).sum()} links")

# %% [markdown]
# **Step 3: colour the two largest components, and peel.** This is the noiseless algorithm,
# unchanged.

# %%
component = connected_components(linked, directed=False)[1]
giants = np.argsort(-np.bincount(component), kind="stable")[:2]
colours = [{singles[i] for i in np.flatnonzero(component == giant)} for giant in giants]
sizes = []
while sizes != (sizes := [len(balls) for balls in colours]):
    print("balls of each colour:", sizes)
    for (b, s), balls in itertools.product(sets, colours):
        if (guess := in_bin(b, balls)) and (ball := read(b, s, guess)):
            balls.add(ball)

# %%
by_hand = np.array([[dict(balls).get(j, 0) for j in range(design.n)] for balls in colours])
result = mc.decode(design, y, method="paper")
assert mc.score(by_hand, truth).exact and mc.score(result, by_hand).exact
print(f"Both vectors are exact, and the package agrees. m = {design.num_measurements:,}")

# %% [markdown]
# The answer has no error at all, because the values lie on a known grid. But compare $m$ with
# $n = 256$: we shall come back to that.
#
# We were generous with verification rows. The paper's experiments use only $0.3 \log_2 n$, which
# lets a false ball through now and then. So the package adds two guards that are not in the paper.
# It draws each bin's verification rows afresh, and believes a ball only if it shows in two bins
# or more, and is not mostly absent from its others. And as without noise, its judge withholds any
# entry whose colour it cannot prove.
#
# ## The design parameters: Table III
#
# The paper takes $d$ and $M$ from the [noiseless optimum](06_density_evolution.ipynb) for two
# vectors. We recompute them, and count the measurements of a design that uses them.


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


best = mc.theory.best_parameters(2)
example = paper_design(n, sparsity, log2(n), ratio=best.bins_per_nonzero, degree=best.degree)
P2, per_bin = example.verifications, example.num_queries // example.bins
as_printed = sparsity * example.repeats * per_bin
table3 = pd.DataFrame(
    [
        ("p*", "5.1e-06", f"{best.error_floor:.1e}"),
        ("d", "15", best.degree),
        ("M/K", "3.71", f"{best.bins_per_nonzero:.2f}"),
        ("N", "Θ(polylog n)", example.repeats),
        ("P1", "⌈log2 n⌉", log2(n)),
        ("P2", "Θ(log n)", P2),
        ("P3", "(P1 + P2) choose 2", per_bin - log2(n) - P2),
        ("m", f"K N (P1 + P2 + P3) = {as_printed}", example.num_measurements),
    ],
    columns=["parameter", "paper", f"ours, at n = {n} and K = {sparsity}"],
).set_index("parameter")
assert example.num_measurements == example.bins * example.repeats * per_bin
chapter.save("table3", table3)
table3

# %% [markdown]
# The last row is a misprint in the paper. Every *bin* asks those queries, so
# $m = MN(P_1 + P_2 + P_3)$.
#
# The error floor $p^\ast$, the fraction of balls that peeling never reaches, is also inherited. It
# assumes the noiseless design's chance $Q$ that a bin yields a vector's consistent pair. A bin that
# is denoised correctly yields both vectors' sets, so here $Q$ tends to 1 as $N$ grows:

# %%
lam = mc.theory.load(0.5, best.degree, best.bins_per_nonzero)
noiseless_Q = mc.theory.pair_probability(0.5, best.repeats, best.verifications)
floors = {Q: mc.theory.error_floor(Q, lam, best.degree) for Q in (noiseless_Q, 0.9, 1.0)}
for Q, floor in floors.items():
    print(f"Q = {Q:.2f}: p* = {floor:.1e}")

# %% [markdown]
# So Table III has room to spare. Many bins may be misread, and the experiments can use $M = 3K$.
#
# ## The three properties of Theorem 2
#
# The theorem takes two vectors on a grid of step $\Delta$, with no equal entry, and Gaussian noise
# with $\Delta / \sigma \ge 4 / \sqrt 3$. With $m = \Theta(K \cdot \mathrm{polylog}(n))$, it says:
#
# 1. **No false discovery:** every entry returned is right, with probability
#    $1 - O(1 /\mathrm{poly}(n))$.
# 2. **Support recovery:** a fraction $1 - p^\ast$ of each support is found, with probability
#    $1 - O(1/K)$. At our sizes that means all of it.
# 3. **Element-wise recovery:** a given non-zero is found with probability $1 - p^\ast - O(1/K)$.
#
# One function draws an instance for every experiment below, with a new graph each time. We run
# Table III's design at the experiments' $\sigma = 0.2$, and at the theorem's limit
# $\sigma = \sqrt 3 / 4$ with twice the repeats. The stage that proves colours could flatter
# the first property, so we also score the entries as they stood before it.


# %%
def instance(rng, n, K, N, perturbation=0.0, distribution="gaussian", **settings):
    design = paper_design(n, K, N, seed=int(rng.integers(2**63)), **settings)
    truth = mc.random_mixture(n, K, levels=5, perturbation=perturbation, rng=rng)
    return design, truth, mc.simulate(design, truth, distribution=distribution, rng=rng)


def recover(rng, **point):
    design, truth, y = instance(rng, **point)
    result = mc.decode(design, y, method="paper")
    score = mc.score(result, truth)
    return {"success": score.exact, "false": score.wrong > 0, "complete": result.complete}


def properties(rng, n, K, N, sigma):
    design, truth, y = instance(rng, n, K, N, sigma=sigma, ratio=3.71)
    score = mc.score(mc.decode(design, y, method="paper"), truth)
    frame, unproved = mc.trace(design, y, method="paper")[-2], np.zeros((3, n))
    unproved[frame.colours, frame.locations] = frame.values.real  # colour -1 is the spare row
    return {
        "success": score.missing == 0,
        "found": score.correct / K,
        "false": score.wrong > 0,
        "false_unproved": mc.score(unproved[:2], truth).wrong > 0,
    }


def run(name, trial, grid, counts=(), trials=trials):
    """Sweep, and turn the means named in `counts` into numbers of runs."""
    table = pd.DataFrame(chapter.sweep(name, trial, grid, trials=trials, seed=seed))
    assert not table.errors.any(), table.raised.sum()[0]
    for column in counts:
        table[column] = (table[column] * trials).round().astype(int)
    return table.drop(columns=["failures", "errors", "seconds", "raised"])


# %%
grid = [
    {"n": n, "K": sparsity, "N": factor * N, "sigma": sigma}
    for sigma, factor in [(0.2, 1), (math.sqrt(3) / 4, 2)]
    for N in sorted(repeats)
]
theorem2 = run("theorem2", properties, grid, ["false", "false_unproved"])
theorem2[["sigma", "N", "trials", "false", "false_unproved", "successes", "found"]].round(3)

# %%
fig, axes = plt.subplots(1, 2, figsize=(8.5, 3.8), sharey=True)
for ax, (sigma, part) in zip(axes, theorem2.groupby("sigma"), strict=True):
    for counts, label, i in [
        (part.trials - part.false, "1. no false entry", 0),
        (part.trials - part.false_unproved, "1. before the proof of colours", 4),
        (part.successes, "2. whole support", 5),
    ]:
        line = {"color": style.COLORS[i], "marker": style.MARKERS[i], "label": label}
        style.plot_rate(ax, part.N, counts, part.trials, **line)
    ax.errorbar(part.N, part.found, fmt="k:", label="3. share of entries found")
    ax.locator_params("x", integer=True)
    ax.set(xlabel="repeats N", ylabel="", title=f"σ = {sigma:.3g}, n = {n}, K = {sparsity}")
axes[0].set_ylabel("share of runs (95% interval)")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
chapter.save("theorem2", theorem2, fig)
plt.show()

# %% [markdown]
# ([Full size](../figures/theorem2.png).) With too few repeats, most bins are unreadable and entries
# go missing. Algorithm 1 alone then often claims a wrong entry too (the column `false_unproved`),
# which the last stage has to withhold (`false` counts the runs in which one got through). With
# enough repeats, all three properties hold together.
#
# ## How many measurements? Figure 9(a)
#
# The paper fixes $d = 15$, $M = 3K$ and $\sigma = 0.2$, and finds the least $N$ that gives 100
# exact recoveries in a row. Its text gives no values of $n$ or $K$, so **the grids are our
# choice**. We try $N = 3, 4, \dots$ up to `cap`, drop each at its first failure, and ask for
# `trials` successes in a row. A search that reaches the cap is reported, and is not drawn.

# %%
grid = {"n": lengths, "K": sparsities, "sigma": [noise]}
fig9a = pd.DataFrame(
    chapter.least(
        "fig9a", recover, "N", range(min(3, cap), cap + 1), grid, streak=trials, seed=seed
    )
)
assert "error" not in set(fig9a.status), fig9a.raised.sum()[0]
fig9a = fig9a.drop(columns="raised").assign(streak=trials, N=fig9a.N.astype("Int64"))
found = fig9a[fig9a.status == "found"].copy()
found["m"] = [paper_design(p.n, p.K, int(p.N)).num_measurements for p in found.itertuples()]
fig9a["m"] = found.m.astype("Int64")
fig9a


# %%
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


fig = against_K_and_n(found.assign(m=found.m / 1e6), "m", "measurements m (millions)")
fig.suptitle(f"Figure 9(a): the least m for {trials} successes in a row, σ = {noise}")
chapter.save("fig9a", fig9a, fig)
plt.show()
m_K, m_n = exponents(found, "m")
print(f"m grows as K^{m_K:.2f} n^{m_n:.2f}; {len(fig9a) - len(found)} searches reached the cap")

# %% [markdown]
# ([Full size](../figures/fig9a.png).) An exponent of 1 is linear growth. Most of this shape is
# built in, since $m = 3KN(P_1 + P_2 + P_3)$. What the experiment adds is that the $N$ needed does
# not grow noticeably with $K$ or $n$. It is set largely by the chance $2^{1-N}$ that a query's
# repeats all come from one vector, which spoils the other's set.
#
# ### Failures that no N removes
#
# "The least $N$ for 100 in a row" is itself random, and at small $K$ it partly measures luck.
# Algorithm 1 takes the two largest components to be the two vectors. When there are few balls,
# both can be pieces of one vector, however clean the data. We count failures at two generous
# values of $N$, and look inside each one.


# %%
def post_mortem(rng, n, K, N):
    design, truth, y = instance(rng, n, K, N)
    if mc.score(mc.decode(design, y, method="paper"), truth).exact:
        return {"success": True, "one_vector": False, "rescued": False}
    frame = next(f for f in mc.trace(design, y, method="paper") if f.stage == "giant components")
    giant = frame.colours >= 0
    owners = truth[:, frame.locations[giant]].toarray() == frame.values[giant]
    return {
        "success": False,
        "one_vector": bool(giant.any() and owners.all(axis=1).any()),
        "rescued": mc.score(mc.decode(design, y), truth).exact,
    }


grid = {"n": [min(lengths)], "K": small_sparsities, "N": [12, 24]}
rare = run("rare", post_mortem, grid, ["one_vector", "rescued"], rare_trials)
rare["failures"] = rare.trials - rare.successes
rare["chance_of_100"] = rare.rate**100
chapter.save("fig9a_small_K", rare)
shown = ["K", "N", "trials", "failures", "one_vector", "rescued", "low", "high", "chance_of_100"]
rare[shown].round(3)

# %% [markdown]
# ([Full size](../figures/fig9a_small_K.csv).) `one_vector` counts the failures in which both
# components were of one vector, and `rescued` those that the package's default decoder, which is
# not the paper's, gets right from the same measurements. `low` and `high` bound the success rate,
# and the last column estimates the chance of 100 successes in a row.
#
# This is the $O(1/K)$ term of Theorem 2: a larger $K$ cures it and a larger $N$ does not. (It takes
# the full-size table to show that; a short run has too few failures.) A floor of one failure in 100
# lets a streak of 100 through with probability $0.99^{100} \approx 1/e$. So at small $K$ the search
# passes over values of $N$ that were good enough, and Figure 9(a) overstates the need. We leave
# those points as they fell.
#
# ## How long does it take? Figure 9(b)
#
# As in the paper, $N = \log_2 n$. We count the processor time of decoding alone.


# %%
def timing(rng, n, K, sigma):
    recover(rng, n=16, K=6, N=1)  # so that loading the compiled code is not timed
    design, truth, y = instance(rng, n, K, log2(n), sigma=sigma)
    start = time.process_time()
    result = mc.decode(design, y, method="paper")
    ms = 1e3 * (time.process_time() - start)
    return {"success": mc.score(result, truth).exact, "m": len(y), "ms": ms}


fig9b = run("fig9b", timing, {"n": lengths, "K": sparsities, "sigma": [noise]})
fig = against_K_and_n(fig9b, "ms", "mean decoding time (ms)")
fig.suptitle(f"Figure 9(b): time with N = log₂ n, σ = {noise}")
chapter.save("fig9b", fig9b, fig)
plt.show()
time_K, time_n = exponents(fig9b[fig9b.ms > 0], "ms")
print(f"{fig9b.successes.sum()} of {fig9b.trials.sum()} runs were exact")
print("Exponent of K:", book.timed(time_K, "x"))
print("Exponent of n:", book.timed(time_n, "x"))
print("Time a measurement:", book.timed(1e6 * fig9b.ms.sum() / fig9b.m.sum(), "ns"))

# %% [markdown]
# ([Full size](../figures/fig9b.png).) The decoder spends a roughly fixed time on each measurement,
# so its time follows $m$, which grows as $K \log^3 n$. Nothing of length $n$ is ever built.
#
# ## Values off the grid: Figure 10
#
# Real values do not sit on a grid. Let $D(\beta)$ move each non-zero to the nearest grid value, and
# call the largest such move, in steps, the *perturbation*. Success now means recovering $D(\beta)$
# for both vectors. The paper uses $n = 4096$, $K = 50$, $\sigma = 0.1$, $N = \log_2 n$ (its caption
# calls this $R$) and $d = 5M/K$. It says only that the offsets are bounded; we draw them uniformly.

# %%
common = {"n": n, "K": sparsity, "N": log2(n), "sigma": 0.1}
grid = [
    common | {"ratio": ratio, "degree": 5 * ratio, "perturbation": level}
    for ratio in bin_ratios
    for level in sorted(perturbations)
]
fig10 = run("fig10", recover, grid, ["false", "complete"])

fig, ax = plt.subplots(figsize=(8, 3.6))
for marker, (ratio, part) in zip(itertools.cycle(style.MARKERS), fig10.groupby("ratio")):
    line = {"marker": marker, "label": f"M = {ratio}K, d = {5 * ratio}"}
    style.plot_rate(ax, part.perturbation, part.successes, part.trials, **line)
ax.axvline(0.25, color=style.THEORY, ls=":", label="two offsets can reach Δ/2")
ax.set(xlabel="perturbation", title=f"Figure 10: recovery of D(β), n = {n}, K = {sparsity}")
fig.legend(loc="outside right center")
chapter.save("fig10", fig10, fig)
plt.show()
print(f"Runs with a false entry: {fig10.false.sum()} of {fig10.trials.sum()}. Success rates:")
fig10.pivot_table("rate", "ratio", "perturbation").round(2)

# %% [markdown]
# ([Full size](../figures/fig10.png).) Why the fall near a quarter? A centre is a signed sum over
# the balls of a bin, and so is its offset. With $k$ balls each off by up to $\varepsilon$, rounding
# is safe only while $k \varepsilon < 1/2$. Colouring needs doubletons, and those start to round
# wrongly at $\varepsilon = 1/4$, or a little sooner with noise. More bins give each ball more
# chances to meet a partner whose offset is small. (At $M = 2K$, $d = 10$ some runs fail with no
# perturbation at all: that graph is too thin.)
#
# The package returns $D(\beta)$ here, but sets `complete` to false once it can see that grid values
# do not explain the data. [Chapter 12](12_beyond_noisy.ipynb) does without the grid.
#
# ## Noise that is not Gaussian
#
# The paper proves its theorem for Gaussian noise, and expects the algorithm to work more widely.
# It runs no such experiment, so this one is ours. Each kind of noise has the same standard
# deviation, the decoder still assumes a Gaussian, and $N = \log_2 n$. Student's $t$ has three
# degrees of freedom, and so very heavy tails.

# %%
kinds = ["gaussian", "uniform", "laplace", "student"]
grid = {"n": [n], "K": [sparsity], "N": [log2(n)], "sigma": sorted(noise_levels)}
tails = run("tails", recover, grid | {"distribution": kinds}, ["false", "complete"])

fig, ax = plt.subplots()
for i, kind in enumerate(kinds):
    part, line = tails[tails.distribution == kind], {"marker": style.MARKERS[i], "label": kind}
    style.plot_rate(ax, part.sigma + 0.003 * (i - 1.5), part.successes, part.trials, **line)
ax.set_xlabel("noise σ, in steps (curves set slightly apart)")
ax.set_title(f"Other noise, n = {n}, K = {sparsity}, N = {log2(n)}")
ax.legend(loc="lower left")
chapter.save("non_gaussian", tails, fig)
plt.show()
tails[["sigma", "distribution", "trials", "successes", "false", "complete"]]

# %% [markdown]
# ([Full size](../figures/non_gaussian.png).) The kinds of noise fare much alike: all are harmless
# when small, and all defeat this design when large. One wild sample can drag a centre to the wrong
# grid point, but that costs one bin, and each ball has $d$ of them. Note the last column: under
# heavy tails an exact answer is often not called `complete`, because the judge finds more
# large residuals than Gaussian noise would leave.
#
# ## When does it beat measuring each coordinate?
#
# Sublinear is a promise about large $n$. The plain alternative asks for each coordinate alone, and
# we count its cost in two ways that both favour it, since they ignore noise and colours.
#
# - **Once each**, $m = n$. This is a floor, not a method: it misses half the non-zeros.
# - **$r$ times each**, $m = rn$. A non-zero stays hidden with probability $2^{-r}$, so we take the
#   least $r$ that shows all $K$ in 99 runs of 100.


# %%
def looks(K):
    return next(r for r in itertools.count(1) if (1 - 2.0**-r) ** K >= 0.99)


def cost(K, bits):
    """The paper's m, with N = log2 n, for every n that has this many bits."""
    P = bits + math.ceil(0.3 * bits)
    return 3 * K * bits * (P + math.comb(P, 2))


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
crossing

# %%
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
plt.show()
times_n = paper_design(4096, 50, 12).num_measurements / 4096
print(f"At Figure 10's n = 4096, K = 50 and M = 3K, the design takes {times_n:.0f} n measurements")
assert times_n > looks(50)

# %% [markdown]
# So at the size of the paper's Figure 10, measuring each coordinate is cheaper. The design pays
# off for very long, very sparse vectors, and then by a margin that grows almost as fast as $n$.
#
# ## Verdicts
#
# Each verdict follows from a rule in the next cell, and its note states the rule. A rate is *high*
# if at least 95% of runs succeed. Finite runs cannot prove an asymptotic theorem; they can only
# agree with it or not.


# %%
def rate(count, total):
    low, high = binomtest(int(count), int(total)).proportion_ci()
    return f"{count} of {total} ({low:.3f} to {high:.3f})"


def verdict(item, claim, paper, ours, tests, note):
    word = "reproduced" if all(tests) else "partly" if any(tests) else "not reproduced"
    return dict(item=item, claim=claim, paper=paper, ours=ours, verdict=word, note=note)


def growth(item, what, a, b, note, complete=True):
    tests = [abs(a - 1) <= 0.2, b < 0.5]
    return verdict(
        item,
        f"{what} is linear in K and sublinear in n",
        "exponent 1 in K, below 1 in n",
        f"exponent {a:.2f} in K, {b:.2f} in n",
        [*tests, complete and any(tests)],
        f"Rule: within 0.2 of 1, and below 0.5. Our grid: n in {lengths}, "
        f"K in {sparsities}. {note}",
    )


top = theorem2.groupby("sigma").tail(1)
runs, worst = top.trials.sum(), top.found.min()
where = f"n = {n}, K = {sparsity}, " + " and ".join(
    f"N = {p.N} at σ = {p.sigma:.3g}" for p in top.itertuples()
)
stubborn = rare.groupby("K").tail(1)
usual = fig10[fig10.ratio >= min(3, max(bin_ratios))]
mild = usual[usual.perturbation <= max(0.15, min(perturbations))]
reach = fig10[fig10.rate >= 0.95].groupby("ratio").perturbation.max()
at = min(noise_levels, key=lambda sigma: abs(sigma - 0.2))
others = tails[(tails.sigma == at) & (tails.distribution != "gaussian")]
own = crossing.set_index("K").loc[sparsity]

verdicts = [
    verdict(
        "Theorem 2, property 1",
        "No false discovery",
        "probability 1 - O(1/poly n)",
        f"{rate(runs - top.false_unproved.sum(), runs)} runs, before the proof of colours",
        list(top.false_unproved <= 0.05 * trials),
        f"Rule: 95% of runs at each σ; {where}. Over every N tried, "
        f"{theorem2.false_unproved.sum()} of {theorem2.trials.sum()} runs had a false entry before "
        f"that stage and {theorem2.false.sum()} after. Neither it nor the rule that a ball be read "
        "in three bins is in the paper.",
    ),
    verdict(
        "Theorem 2, property 2",
        "All but a fraction p* of each support is found",
        "probability 1 - O(1/K)",
        f"whole support in {rate(top.successes.sum(), runs)} runs",
        list(top.rate >= 0.95),
        f"Rule: 95% of runs at each σ; {where}.",
    ),
    verdict(
        "Theorem 2, property 3",
        "Each non-zero is found",
        "probability 1 - p* - O(1/K)",
        f"{worst:.4f} of entries, at the worse σ",
        list(top.found >= 1 - best.error_floor - 1 / sparsity),
        f"Rule: at least 1 - p* - 1/K at each σ; {where}. Entries of one run fail together, so "
        "the interval to trust is that of property 2.",
    ),
    verdict(
        "Table III",
        "Design parameters of the robust algorithm",
        "d = 15, M = 3.71K, p* = 5.1e-06",
        f"d = {best.degree}, M = {best.bins_per_nonzero:.2f}K, p* = {best.error_floor:.1e}",
        [
            best.degree == 15,
            round(best.bins_per_nonzero, 2) == 3.71,
            abs(best.error_floor - 5.1e-6) <= 1e-7,
        ],
        "Rule: d and M/K equal, p* within 1e-07. These are the noiseless values; with every bin "
        f"readable p* is {floors[1.0]:.1e}. The table's m = KN(P1 + P2 + P3) should have M for K.",
    ),
    growth(
        "Figure 9(a)",
        "The least m",
        m_K,
        m_n,
        f"{len(found)} of {len(fig9a)} searches found {trials} successes in a row within the cap "
        f"N = {cap}, as all must; N ran from {found.N.min()} to {found.N.max()}. Small K fails at "
        f"any N: at N = {rare.N.max()}, "
        + ", ".join(f"{p.failures} of {p.trials} at K = {p.K}" for p in stubborn.itertuples())
        + f"; in {stubborn.one_vector.sum()} of these both components were of one vector.",
        complete=len(found) == len(fig9a),
    ),
    growth(
        "Figure 9(b)",
        "Decoding time",
        time_K,
        time_n,
        f"Processor time; {rate(fig9b.successes.sum(), fig9b.trials.sum())} runs were exact.",
    ),
    verdict(
        "Figure 10",
        "D(β) is recovered if the perturbation is not too large",
        "no threshold in the text",
        f"{rate(mild.successes.sum(), mild.trials.sum())} runs with M ≥ {mild.ratio.min()}K and "
        f"perturbation up to {mild.perturbation.max():g}",
        list(mild.groupby("ratio").rate.mean() >= 0.95),
        "Rule: 95% of those runs at each M. Offsets are uniform. Largest level with 95% success: "
        + (", ".join(f"{level:g} at M = {ratio}K" for ratio, level in reach.items()) or "none")
        + ".",
    ),
    verdict(
        "Non-Gaussian noise",
        "The robust algorithm should work with other noise",
        "expected, not tested",
        "; ".join(f"{p.distribution} {rate(p.successes, p.trials)}" for p in others.itertuples()),
        list(others.rate >= 0.95),
        f"Rule: 95% of runs for each kind; σ = {at}, n = {n}, K = {sparsity}, N = {log2(n)}.",
    ),
    verdict(
        "Theorem 2, sublinear cost",
        "Fewer than n measurements suffice for large n",
        "m = Θ(K polylog n)",
        f"m < n from n = {own.beats_n_from:,}, at K = {sparsity}",
        [cost(sparsity, 32) < 2**32],
        f"Rule: m < n at n = 2^32, by count, with M = 3K and N = log2 n. It beats asking each "
        f"coordinate {own.r} times from n = {own.beats_rn_from:,}. At n = 4096, K = 50 it takes "
        f"{times_n:.0f}n.",
    ),
]
chapter.save("verdicts_09", verdicts)
for row in verdicts:
    if row["item"] != "Figure 9(b)":  # it depends on the clock, so it is saved but not shown
        print(f"{row['item']}: {row['verdict']}\n    {row['ours']}")

# %% [markdown]
# These are the verdicts of this run, in which one failure can tip a rule. Those at full size are in
# [verdicts_09.csv](../figures/verdicts_09.csv).
#
# ## Lessons
#
# - The robust decoder is the noiseless one behind a denoiser. Only the reading of a bin changes.
# - The graph absorbs misread bins, so $N$ need only make *most* bins right. The same slack absorbs
#   heavy tails and small perturbations.
# - Samples and time are linear in $K$ and polylogarithmic in $n$, but the constant is large.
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
# least $N$ of Figure 9(a) stays low. The proof asks for more because it wants *every* query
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
# **4.** What share of the measurements goes to the summation check at $n = 2^{20}$?
#
# <details><summary>Solution</summary>
#
# $P_1 + P_2 = 20 + 6$ and $P_3 = 325$, so $325/351$, or 93%. Algorithm 2 consults at most 25 of
# those 325. [Chapter 12](12_beyond_noisy.ipynb) has a design without them.
#
# </details>
#
# **Next:** [10. EM against Mixed-Coloring](10_em_comparison.ipynb) returns to exact measurements,
# and meets the usual method.
