# %% [markdown]
# # 12. Beyond the paper: noise, with any number of vectors and any values
#
# [← 11. A stronger decoder](11_beyond_lean.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [13. Message passing →](13_beyond_hadamard.ipynb)
#
# > **Nothing in this chapter is in the paper**, except its robust design, which we run for
# > comparison. It reproduces no claim.
#
# **Under noise, the paper needs two equally likely vectors, values on a known grid, and thousands
# of measurements per non-zero. Can a bin be read with less?**
#
# Read [robust recovery](09_robust_recovery.ipynb) and [the stronger decoder](11_beyond_lean.ipynb)
# first. `mc.LeanRobustDesign` keeps that decoder's peeling and colouring, and changes what a bin
# asks and how it is read. At the end it meets a rival that needs far fewer measurements still.

# %% tags=["parameters", "hide-input"]
# The parameters of this notebook.
from __future__ import annotations

bits: list[int] = [10, 12, 20]  # lengths to compare at, as powers of two
noises: list[float] = [0.1, 0.2, 0.3]  # noise levels to compare at; at most 0.4
trials: int = 8  # trials per point
streak: int = 3  # exact recoveries in a row that make a number of measurements enough
rival_sizes: list[int] = [400, 600, 1000]  # measurements for the rival's success curve
rival_trials: int = 2  # trials per point for the rival, which is slow
seed: int = 0  # seed of the trials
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
import math
import time
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mixcolor as mc
from mixcolor import em
from mixcolor.book import style

style.use()
if not all(0 < level <= 0.4 for level in noises) or not all(8 <= b <= 32 for b in bits):
    raise ValueError("Give noises above 0 and at most 0.4, and bits from 8 to 32.")
n, K, sigma = 4096, 50, 0.2  # a setting of the paper's robust experiments
RATE = ["trials", "successes", "low", "high"]


def run(name, trial, grid, trials=trials):
    return chapter.table(name, trial, grid, trials=trials, seed=seed).round(6)


# %% [markdown]
# ## What a bin asks
#
# Most of the paper's bin goes on sums of rows, which sort its samples into two consistent sets
# before anything is read. We drop the sums and never sort. Instead we ask of each row only:
# **is there a sample where this guess predicts one?** The other samples may come from any number of
# other vectors. A bin has two kinds of row, each asked $N$ times.
#
# - The $P_1 = \lceil \log_2 n \rceil$ **index rows** spell a coordinate's bits as $\pm 2$. The
#   coordinates are first shuffled, in a way that differs from bin to bin.
# - The $P_2$ **verification rows** have entries drawn from $\pm 2/3$ and $\pm 2$.
#
# They do the same jobs as in chapter 8. So $m = MN(P_1 + P_2)$. No entry exceeds 2, which is also
# the largest in the paper's queries.
#
# In place of a grid, the design is told `smallest`, the least magnitude of a non-zero. Unless we
# say otherwise, the noise is $\sigma = 0.2$, and the larger examples have $n = 4096$ and $K = 50$.

# %%
P1, P2, N = 8, 12, 5
shape = {"degree": 3, "bins": 12, "repeats": N, "verifications": P2}
small = mc.LeanRobustDesign(2**P1, 3, noise=sigma, smallest=1, **shape)
X = small.queries().toarray()[: P1 + P2]  # bin 0
members = np.flatnonzero(X[0])
shown = [f"index {i}" for i in range(P1)] + [f"verification {i}" for i in range(4)]
pd.DataFrame(X[: P1 + 4, members[:5]], shown, members[:5]).round(2)

# %% [markdown]
# Each column is one of the bin's first five coordinates. In plain binary, such neighbours would
# agree in most bits. Two neighbouring balls would then add up to what looks like one, in every bin
# that they share, and real signals are full of neighbours.
#
# ## Reading a bin, by hand
#
# Give blue one ball in this bin and orange two, with values on no grid.

# %%
j1, j2, j3 = members[[5, 20, 40]].tolist()
beta = np.zeros((2, small.n))
beta[0, j1], beta[1, [j2, j3]] = 2.7, [1.3, -3.1]
y_small, labels = mc.simulate(small, beta, return_labels=True, rng=0)
samples, labels = (a.reshape(small.bins, P1 + P2, N)[0] for a in (y_small, labels))
window = 2.9 * sigma  # a sample this close to a prediction matches it


def matches(z, centres):
    """Which samples lie at their row's centre."""
    return abs(z - np.reshape(centres, (-1, 1))) < window


def rows_at(z, u):
    """How many index rows have a sample at u or -u."""
    return matches(abs(z[:P1]), u).any(axis=1).sum()


# %% tags=["hide-input"]
# Draw the samples of the bin.
fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), width_ratios=[5, 2], sharey=True)
for ell in (0, 1):
    look = {"color": style.COLORS[ell], "marker": style.MARKERS[ell], "ls": "", "alpha": 0.7}
    look["label"] = ["blue: one ball", "orange: two balls"][ell]
    left.plot(np.nonzero(labels == ell)[0], samples[labels == ell], **look)
for row in range(P1 + P2):
    left.axvline(row - 0.5, color="0.4" if row == P1 else "0.93", lw=1, zorder=0)
fig.legend(loc="outside lower center", ncols=2)
left.set_xticks([(P1 - 1) / 2, P1 + (P2 - 1) / 2], ["index rows", "verification rows"])
left.set(ylabel="sample", title="One bin (the decoder sees no colours)")
heights = np.linspace(-10, 10, 401)
right.plot([rows_at(samples, abs(u)) for u in heights], heights, color=style.THEORY, lw=1)
right.set(
    xlabel="index rows with a sample at $\\pm u$", title="Each height $u$", xlim=(0, P1 + 0.5)
)
plt.show()

# %% [markdown]
# The right panel counts the index rows that have a sample at each height, or at its negative. A
# singleton of value $v$ puts a sample at $+2v$ or $-2v$ in nearly every index row. Orange's two
# balls give one magnitude where their bits agree and another where they differ, so neither fills
# the rows. That suggests three steps.
#
# 1. Find a magnitude $u$ that nearly every index row shows.
# 2. Read the signs as bits. A row with both signs, or neither, stays open. So does the sign of $v$,
#    since flipping it flips every bit.
# 3. Of the candidates that belong to this bin, keep one whose verification rows match too. Its
#    value is the least-squares fit to the samples that matched.


# %%
def read(z, misses=2):
    """The singleton (location, value) among the samples z, or None."""
    for u in sorted(abs(z[:3]).ravel(), key=lambda u: -rows_at(z, u)):
        if rows_at(z, u) < P1 - misses:
            break
        signs = 1 * matches(z[:P1], u).any(axis=1) - matches(z[:P1], -u).any(axis=1)  # 0 is open
        for v in (u / 2, -u / 2):
            for j in members[(signs * v * X[:P1, members].T >= 0).all(axis=1)]:
                hits = matches(z, v * X[:, j])
                if hits.any(axis=1).sum() >= P1 + P2 - misses:
                    entries = X[np.nonzero(hits)[0], j]
                    return int(j), round(float(entries @ z[hits] / (entries @ entries)), 2)


readings = {
    "nothing": read(samples),
    f"orange's ball at {j2}": read(samples - 1.3 * X[:, [j2]]),
    f"a wrong ball at {members[0]}": read(samples - 1.3 * X[:, [members[0]]]),
}
for guess, reading in readings.items():
    print(f"peel {guess}: {reading}")
assert [reading and reading[0] for reading in readings.values()] == [j1, j3, None]
assert {j1, j3} <= {
    *mc.decode(small, y_small).coef.indices,
    *mc.trace(small, y_small)[-1].locations,
}

# %% [markdown]
# So guess-and-check works as before, and yields the parts that the colouring needs. The package's
# reader differs from ours in a few ways.
#
# - It unscrambles the bits, where we searched the bin's coordinates. Its time does not grow with
#   their number.
# - It tests for a zeroton first, and sets aside the samples that a confirmed part explains.
# - A vector of weight $q$ misses a row with chance about $(1 - q)^N$. The planner picks $N$ to make
#   that rare for the lightest vector, and the binomial law says how many rows may miss.
# - One reading is not believed. A ball must show in two bins, whose rows are unrelated.
#
# ## The joint refit
#
# Each value so far rests on one bin, and inherits the errors of the balls that were peeled there.
# Once supports and colours are known, what remains is a small mixture of regressions with an
# excellent start. The decoder finishes with a few steps of EM on all the measurements. It works out
# each colour's responsibility for each sample, and moves every value towards its weighted
# least-squares fit. An entry that the data does not support is dropped.
#
# A ball's columns are nearly orthogonal to the others', so its standard error is about
# $\sigma / \sqrt{\sum_i x_{ij}^2}$, summed over its vector's samples, and a little more where their
# colours are in doubt. The best that we could hope for is least squares by an *oracle*, which knows
# the supports and every label.

# %%
design = mc.LeanRobustDesign(n, K, noise=sigma, smallest=1)
truth = mc.random_mixture(n, K, magnitudes=(1, 5), rng=1)
y, drew = mc.simulate(design, truth, return_labels=True, rng=2)
result = mc.decode(design, y)
grade = mc.score(result, truth)

where, row = truth[[0]].indices, grade.order[0]
Z = design.matrix(np.flatnonzero(drew == 0), where).toarray()
fits = pd.DataFrame({"true": truth[[0]].data}, pd.Index(where, name="coordinate"))
fits["refit"] = result.coef.toarray()[row, where]
fits["standard error"] = result.standard_errors.toarray()[row, where]
fits["oracle"] = np.linalg.lstsq(Z, y[drew == 0])[0]
fits["oracle's standard error"] = sigma * np.diag(np.linalg.inv(Z.T @ Z)) ** 0.5
assert grade.exact and (fits["standard error"] / fits.iloc[:, -1]).between(0.8, 1.3).all()
print(f"m = {design.num_measurements:,}, exact: {grade.exact}, estimated noise: {result.noise:.3f}")
fits.head().round(4)

# %% [markdown]
# Not knowing the labels costs almost nothing. Are the error bars honest? We run the planner's
# defaults on several problems, most of which the paper's design cannot take. Magnitudes run from 1
# to 5, and the supports are independent, so they may overlap. *Exact* means the true supports, with
# every value within $\sigma$.

# %% tags=["hide-cell"]
# The quick run: decode each case, and see whether the error bars cover the truth.
cases = {
    "L = 2, integers": {"n": n, "K": 50, "weights": (1 / 2,) * 2, "integers": True},
    "L = 2": {"n": n, "K": 50, "weights": (1 / 2,) * 2},
    "weights 0.7 and 0.3": {"n": n, "K": 50, "weights": (0.7, 0.3)},
    "L = 3": {"n": n, "K": 60, "weights": (1 / 3,) * 3},
    "L = 4": {"n": n, "K": 80, "weights": (1 / 4,) * 4},
    "L = 2, long vectors": {"n": 2**30, "K": 500, "weights": (1 / 2,) * 2},
}


def planned(rng, n, K, weights, integers):
    key = int(rng.integers(2**63))
    design = mc.LeanRobustDesign(n, K, weights=weights, noise=sigma, smallest=1, seed=key)
    values = {"levels": 5} if integers else {"magnitudes": (1, 5)}
    truth = mc.random_mixture(n, K, len(weights), **values, rng=rng)
    result = mc.decode(design, mc.simulate(design, truth, rng=rng))
    grade, (rows, where) = mc.score(result, truth), truth.nonzero()
    at = grade.order[rows], where  # an entry that was missed counts as not covered
    z = abs(result.coef[at] - truth[rows, where]) / np.maximum(result.standard_errors[at], 1e-12)
    covered = {"68% covers": np.mean(z < 0.994), "95% covers": np.mean(z < 1.96)}
    return {"success": grade.exact, "m": design.num_measurements, "wrong": grade.wrong} | covered


targets = run("targets", planned, [{"integers": False} | case for case in cases.values()])
targets = targets[["n", "K", "m", *RATE, "wrong", "68% covers", "95% covers"]].astype({"m": int})
targets.index = pd.Index(cases, name="case")
assert targets["95% covers"].median() > 0.88 and 0.55 < targets["68% covers"].median() < 0.8
chapter.save("beyond_noisy_targets", targets)
targets.round(2)

# %% [markdown]
# At full size there are 100 trials of each case.
#
# <!-- table beyond_noisy_targets: case; K; m; successes = exact; wrong; 68% covers; 95% covers -->
#
# | case | K | m | exact | wrong | 68% covers | 95% covers |
# | --- | --- | --- | --- | --- | --- | --- |
# | L = 2, integers | 50 | 10,080 | 100 | 0 | 0.681 | 0.946 |
# | L = 2 | 50 | 10,080 | 100 | 0 | 0.687 | 0.952 |
# | weights 0.7 and 0.3 | 50 | 20,160 | 100 | 0 | 0.671 | 0.942 |
# | L = 3 | 60 | 14,400 | 99 | 0 | 0.666 | 0.949 |
# | L = 4 | 80 | 26,136 | 100 | 0 | 0.676 | 0.950 |
# | L = 2, long vectors | 500 | 136,320 | 100 | 0 | 0.680 | 0.948 |
#
# <!-- end -->
#
# The column *wrong* is the mean number of wrong entries. The last two are the fractions of true
# values that lie inside the 68% and 95% intervals, and they are close to what those promise.
#
# ## Entries below `smallest`
#
# With no grid, something must separate a small entry from none. You declare `smallest`, which must
# be at least $2 \sigma$. The reader looks for values down to half of it, but never below
# $1.6 \sigma$. What if the declaration is false? We shrink one entry, keeping `smallest=1`.


# %% tags=["hide-cell"]
# The quick run.
def shrunk(rng, value):
    design = mc.LeanRobustDesign(n, K, noise=sigma, smallest=1, seed=int(rng.integers(2**63)))
    truth = mc.random_mixture(n, K, magnitudes=(1, 5), rng=rng)
    truth.data[rng.integers(K)] = value
    result = mc.decode(design, mc.simulate(design, truth, rng=rng))
    grade = mc.score(result, truth)
    return {
        "success": grade.exact,
        "missed, says incomplete": not grade.exact and not result.complete,
        "missed, says complete": not grade.exact and result.complete,
        "missing": grade.missing,
        "wrong": grade.wrong,
    }


outcomes = ["exact", "missed, says incomplete", "missed, says complete"]
faint = run("faint", shrunk, {"value": [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8]})
faint = faint.rename(columns={"rate": "exact"}).set_index("value")
faint = faint[["trials", *outcomes, "missing", "wrong"]]
assert faint.exact.iloc[0] < 0.5 <= faint.exact.iloc[-1]

inks = [style.COLORS[4], style.UNCOLORED, style.COLORS[5]]
ax = faint[outcomes].plot.bar(stacked=True, rot=0, color=inks)
ax.set(xlabel=f"the small entry (noise {sigma}, smallest 1)", ylabel="fraction of trials")
ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small")
chapter.save("beyond_noisy_smallest", faint, ax.figure)
book.preview(ax.figure)
faint.round(2)

# %% [markdown]
# ![What becomes of one small entry](../figures/beyond_noisy_smallest.png)
#
# There are three regimes. From about half of `smallest` up, the entry is recovered. Below that it
# is missed, but it leaves measurements unexplained, and the decoder says so. Below about
# $\sigma / 2$ it passes for noise, and **the answer is called complete without it**. So under noise
# `complete` means that nothing is missing which stands out of the noise.
#
# ## A fair comparison
#
# Under noise, louder queries are better queries. Both designs keep their entries within $\pm 2$,
# but that is not the only measure of loudness. Another is the **energy** $\lVert x_i \rVert^2$ of
# the average query, which we estimate from a sample of columns. For the paper's design we take the
# parameters of its experiments.


# %%
def paper_design(n, noise, repeats, seed=0):
    shape = {"degree": 15, "bins": 3 * K, "verifications": math.ceil(0.3 * math.log2(n))}
    return mc.RobustDesign(n, K, step=1, levels=5, noise=noise, repeats=repeats, seed=seed, **shape)


def energy(design):
    """The mean squared norm of a query. Both designs ask each of their queries equally often."""
    columns = design.queries(np.random.default_rng(0).choice(design.n, 128, replace=False))
    return round(np.sum(columns.data**2) / design.num_queries * design.n / 128, 1)


pair = {"paper's": paper_design(n, sigma, 12), "lean": design}
loud = pd.DataFrame({"energy": map(energy, pair.values())}, [*pair])
loud["largest entry"] = [abs(d.queries(range(0, n, 64))).max() for d in pair.values()]
assert loud.energy["lean"] > loud.energy["paper's"] and (loud["largest entry"] == 2).all()
loud

# %% [markdown]
# The lean queries are louder, which gives them an unfair advantage. To remove it, scale them by
# $s < 1$ until the energies agree. The measurement becomes $s x^\top \beta + w$, and dividing by
# $s$ gives the old query under the noise $w / s$. **Scaling the queries down is scaling the noise
# up**, so we run the lean design at $\sigma / s$, and let the planner add verification rows for it.


# %% tags=["hide-input"]
# Build the lean design for a given energy.
def lean_design(n, noise, bins, seed=0, budget=math.inf):
    """The lean robust design, in effect scaled down to a mean energy of at most `budget`."""

    def plan(level):
        return mc.LeanRobustDesign(n, K, noise=level, smallest=1, degree=6, bins=bins, seed=seed)

    def felt(design):
        return noise * max(energy(design) / budget, 1) ** 0.5

    if budget == math.inf:
        return plan(noise)
    design = plan(min(felt(plan(noise)), 0.5))
    return replace(design, noise=felt(design)) if felt(design) <= 0.5 else None  # 2σ ≤ smallest


# %% [markdown]
# We also add a rival that does not use a sparse graph code, from
# [chapter 10](10_em_comparison.ipynb). `em.sparse_em` takes a dense Gaussian matrix with that same
# energy per query. It is told $K$ and $\sigma$, finds the supports by an iterative method that the
# next chapter explains, and fits the values by EM. Its entries are not bounded, though they are
# mostly far smaller than 2.
#
# That makes four contenders: the paper's design, the lean design as it is (*same amplitude*), the
# lean design scaled down (*same energy*), and sparse EM. All get the same kind of problem, the
# paper's own: two equally likely vectors with values $\pm 1, \dots, \pm 5$. Only the paper's design
# is told the grid. We give each more measurements by turning one knob. That is the repeats $N$ for
# the paper's design, the bins $M$ for the lean one, and $m$ itself for the rival.

# %% tags=["hide-input"]
# One trial of any contender.
PAPER, LEAN, QUIET, RIVAL = (
    "paper's design",
    "lean, same amplitude",
    "lean, same energy",
    "sparse EM",
)


def build(who, n, noise, budget, knob, seed=0):
    if who == PAPER:
        return paper_design(n, noise, knob, seed)
    return lean_design(n, noise, knob, seed, budget if who == QUIET else math.inf)


def gaussian_samples(rng, truth, m, noise, budget):
    X = rng.normal(0, (budget / truth.shape[1]) ** 0.5, (m, truth.shape[1]))
    answers = X[:, truth.indices] * truth.data
    drew = rng.integers(2, size=(m, 1)) == truth.nonzero()[0]
    return X, (answers * drew).sum(axis=1) + rng.normal(0, noise, m)


def contest(rng, who, n, noise, budget, knob):
    truth = mc.random_mixture(n, K, levels=5, rng=rng)
    if who == RIVAL:
        X, y = gaussian_samples(rng, truth, knob, noise, budget)
        answer = em.sparse_em(X, y, K, noise=noise, rng=rng).coef
    else:
        design = build(who, n, noise, budget, knob, int(rng.integers(2**63)))
        y = mc.simulate(design, truth, rng=rng)
        answer = mc.decode(design, y, method="paper" if who == PAPER else "auto")
    return {"success": mc.score(answer, truth, tolerance=noise).exact, "m": len(y)}


# %% tags=["hide-cell"]
# The quick run.
base = {"n": n, "noise": sigma, "budget": energy(pair["paper's"])}
knobs = {
    PAPER: [4, 5, 6, 7, 9, 12],
    LEAN: [40, 45, 50, 55, 60, 72],
    QUIET: [40, 45, 50, 55, 60, 72],
}
ours = run("curves", contest, [base | {"who": w, "knob": k} for w in knobs for k in knobs[w]])
theirs = run(
    "rival", contest, [base | {"who": RIVAL, "knob": m} for m in rival_sizes], rival_trials
)
curves = pd.concat([ours, theirs], ignore_index=True)[["who", "knob", "m", *RATE]]
curves["m"] = curves.m.round().astype(int)

looks = {
    who: {"color": style.COLORS[c], "marker": style.MARKERS[c], "label": who}
    for who, c in [(PAPER, 5), (QUIET, 4), (LEAN, 2), (RIVAL, 3)]
}
fig, ax = plt.subplots(figsize=(8, 3.8))
for who, look in reversed(looks.items()):
    curve = curves[curves.who == who]
    style.plot_rate(ax, curve.m, curve.successes, curve.trials, **look)
ax.axvline(n, color=style.THEORY, ls=":", lw=1)
ax.text(0.96 * n, 0.5, "$m = n$", rotation=90, ha="right", va="center")
ax.set(xscale="log", xlabel="measurements $m$", title=f"$n$ = {n}, $K$ = {K}, $\\sigma$ = {sigma}")
fig.legend(loc="outside lower center", ncols=4, fontsize="small")
chapter.save("beyond_noisy_success", curves, fig)
book.preview(fig)
enough = curves[curves.successes >= 0.9 * curves.trials].groupby("who", sort=False).m.min()
gains = enough.to_frame("least m with 90% exact")
gains["gain on the paper's"] = enough.get(PAPER, np.nan) / enough
assert not (gains["gain on the paper's"].drop(PAPER, errors="ignore") < 4).any()

# %% [markdown]
# ![Success against the number of measurements](../figures/beyond_noisy_success.png)
#
# The lean design needs far fewer measurements than the paper's, even at equal energy. And **the
# rival needs far fewer measurements than any sparse graph design here**. It alone needs fewer than
# $n$. The paper's curve levels off just short of 1, since at this $K$ there are
# [failures that no $N$ removes](09_robust_recovery.ipynb).
#
# ## Over the length and the noise
#
# For each design we turn its knob up until many trials in a row are exact. At full size that is
# 100.
#
# The rival takes too long to fail, so we do not search for its least $m$. We only check that
# $m = 4K \ln(n / K)$ is enough, wherever its matrix fits in 200 MB. That is an upper bound on what
# it needs, and the figure marks it as one.


# %% tags=["hide-cell"]
# The quick run.
def ladder(who, n, noise, budget):
    if who == PAPER:
        return [4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 19, 22, 26, 30, 35, 41, 48, 56, 66, 80]
    bins = [round(44 * 1.08**i) for i in range(24)]
    return bins[next(i for i, M in enumerate(bins) if build(who, n, noise, budget, M)) :]


def rival_m(n):
    return round(4 * K * math.log(n / K))


settings = sorted({(2**b, sigma) for b in bits} | {(n, level) for level in noises})
budgets = {size: energy(paper_design(size, sigma, 1)) for size in dict(settings)}
settings = [{"n": size, "noise": level, "budget": budgets[size]} for size, level in settings]
grid = [setting | {"who": who} for who in knobs for setting in settings]
least = chapter.least("least", contest, "knob", ladder, grid, streak=streak, seed=seed)
assert not any(row["raised"] for row in least)
for row, point in zip(least, grid, strict=True):
    row["m"] = build(**point, knob=row["knob"]).num_measurements if row["knob"] else np.nan

fitting = [setting for setting in settings if 8 * rival_m(setting["n"]) * setting["n"] < 200e6]
grid = [setting | {"who": RIVAL, "knob": rival_m(setting["n"])} for setting in fitting]
rival = run("rival_scaling", contest, grid, rival_trials)
scaling = pd.concat([pd.DataFrame(least).assign(trials=streak, successes=streak), rival])
scaling = scaling[["who", "n", "noise", "knob", "m", "trials", "successes"]].dropna()
scaling = scaling.astype({"knob": int, "m": int}).reset_index(drop=True)

fig, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True)
for who, look in looks.items():
    own = scaling[(scaling.who == who) & (scaling.successes >= 0.9 * scaling.trials)]
    if who == RIVAL:
        look = look | {"label": "sparse EM, at most", "marker": "v", "mfc": "none", "ls": ""}
    over_n, over_noise = own[own.noise == sigma], own[own.n == n]
    axes[0].plot(over_n.n, over_n.m, **look)
    axes[1].plot(over_noise.noise, over_noise.m, **look | {"label": None})
axes[0].set_xscale("log", base=2)
axes[0].set(yscale="log", xlabel="length $n$", ylabel="measurements $m$")
axes[0].set_title(f"$K$ = {K}, $\\sigma$ = {sigma}")
axes[1].set(
    xlabel="noise $\\sigma$", title=f"$K$ = {K}, $n$ = {n}", xticks=sorted({*noises, sigma})
)
fig.legend(loc="outside lower center", ncols=4, fontsize="small")
chapter.save("beyond_noisy_scaling", scaling, fig)
book.preview(fig)
print(f"The least m for {streak} exact trials in a row, which is an easy test:")
searched = scaling[scaling.who != RIVAL]
searched.pivot(index=["n", "noise"], columns="who", values="m").rename_axis(columns=None)

# %% [markdown]
# ![The least number of measurements against n and against the
# noise](../figures/beyond_noisy_scaling.png)
#
# The paper's bin grows as $\log^2 n$, for its sums of pairs, and the lean bin as $\log n$, so the
# gain widens with $n$. More noise costs the lean design more verification rows and bins. For the
# paper's design, the luck of the streaks hides any trend in the noise. Neither is tuned beyond its
# one knob, and a search by streaks is itself noisy, so only the trends should be trusted.
#
# ## Where the rival cannot go
#
# The rival wins on measurements wherever it runs. But it holds an $m \times n$ matrix and
# multiplies by it at every step, so its time and memory grow with $mn$. The lean decoder never
# builds a matrix. Here the rival again has $m = 4K \ln(n / K)$.


# %% tags=["hide-input"]
# Time both, and work out the memory that they need.
def seconds(function, *args, **options):
    start = time.perf_counter()
    function(*args, **options)
    return time.perf_counter() - start


rng = np.random.default_rng(seed)
for b in (10, 12, 20, 30):
    hidden, m = mc.random_mixture(2**b, K, levels=5, rng=rng), rival_m(2**b)
    plan = mc.LeanRobustDesign(2**b, K, noise=sigma, smallest=1)
    readings = mc.simulate(plan, hidden, rng=rng)
    lean_time, rival_time = book.timed(1e3 * seconds(mc.decode, plan, readings), "ms"), "not run"
    if b <= 12:
        data = gaussian_samples(rng, hidden, m, sigma, base["budget"] * 2**b / n)
        rival_time = book.timed(1e3 * seconds(em.sparse_em, *data, K, noise=sigma, rng=0), "ms")
    print(f"n = 2^{b}\n  lean:  {readings.nbytes / 1e6:.2f} MB of measurements, {lean_time}")
    print(f"  rival: {8 * m * 2**b / 1e6:,.0f} MB of matrix, {rival_time}")

# %% [markdown]
# If measurements are costly and dense queries are possible, the rival's method is the better one,
# and [chapter 13](13_beyond_hadamard.ipynb) runs it without a matrix. If $n$ runs to many millions,
# or decoding must be quick, use `LeanRobustDesign`.
#
# ## Lessons
#
# - Samples need not be sorted by vector. Ask only whether each row has one where a guess predicts
#   it, and neither $L = 2$, nor equal weights, nor a grid is needed.
# - Find supports and colours first. Values and honest error bars then come from one joint fit.
# - An entry far below the declared `smallest` is lost. If it is below about half the noise, the
#   decoder cannot tell that it is missing.
# - Compare noisy designs at equal energy too, and against a rival that knows as much as you do.
# - Under noise, sparse graph codes save time and memory, but need more measurements than dense
#   queries.
#
# Krishnamurthy, Mazumdar, McGregor and Pal ("Sample Complexity of Learning Mixtures of Sparse
# Linear Regressions", NeurIPS 2019) treat noise with more than two vectors by other methods, and
# prove guarantees. This chapter only measures, and we do not claim that its ideas are new.
#
# ## Exercises
#
# **1.** Why do the verification rows have two magnitudes, when the index rows have one?
#
# <details><summary>Solution</summary>
#
# One magnitude lets the index rows announce $|v|$ before the location is known. But a false
# candidate should then predict samples where there are none. With signs alone it would agree with
# the true ball in half of the verification rows; with four levels it agrees in a quarter.
#
# </details>
#
# **2.** One vector has weight 0.1. How many repeats keep its chance of missing a row below 4%? Ask
# the planner too.
#
# <details><summary>Solution</summary>
#
# $0.9^N < 0.04$ from $N = 31$. The cost grows as one over the least weight.
#
# ```python
# print("N =", mc.LeanRobustDesign(n, K, weights=(0.9, 0.1), noise=sigma, smallest=1).repeats)
# ```
#
# ```text
# N = 31
# ```
#
# </details>
#
# **3.** The noise is half as large again as you declared. What does the decoder do?
#
# <details><summary>Solution</summary>
#
# Repeats of one query show the noise. If it is over 1.1 times the declared level and the answer is
# incomplete, the decoder starts again at the measured level, and its message says so. If the new
# answer is incomplete too, it returns what is certain and asks for a new design.
#
# ```python
# import textwrap
#
# louder = mc.simulate(design, truth, noise=1.5 * sigma, rng=2)
# print(textwrap.fill(mc.decode(design, louder).message, 90))
# ```
#
# ```text
# Recovered 50 non-zeros in 2 vectors, which explain the measurements, though the noise is
# about 0.29, not 0.2.
# ```
#
# </details>
#
# **Next:** [13. Dense queries and message passing](13_beyond_hadamard.ipynb) frees the rival from
# its matrix.

# %% [markdown]
# [← 11. A stronger decoder](11_beyond_lean.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [13. Message passing →](13_beyond_hadamard.ipynb)
