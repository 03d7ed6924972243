# %% [markdown]
# # 7. The noiseless experiments
#
# **Density evolution speaks of infinitely many non-zeros. With a few hundred or a few thousand, how
# many measurements does the decoder need, how long does it take, and how does it fail?**
#
# Read [the noiseless decoder](05_noiseless_decoder.ipynb) and [density
# evolution](06_density_evolution.ipynb) first, for the design parameters $(d, M, R, V)$ and the
# error floor $p^\ast$.
#
# We redo the paper's Figure 8, test the three promises of its Theorem 1, and remove the error
# floor by voting. The defaults are small, so that the chapter runs in seconds.
# [The reproduction page](../docs/reproduction.md) has the verdicts at full size.

# %% tags=["parameters"]
from __future__ import annotations

n: int = 100_000  # dimension, in all but Figure 8(b)
components: list[int] = [2, 3, 4]  # numbers of vectors L, from among 2, 3 and 4
sparsities: list[int] = [600]  # total non-zeros K, one curve of Figure 8(a) each
ratios: list[float] = [16, 20, 24, 28, 32, 36, 44]  # measurements per non-zero in Figure 8(a)
timed_sparsities: list[int] = [120, 600, 2400]  # K in Figure 8(b) and in the test of Theorem 1
timed_dimensions: list[int] = [100_000, 1_000_000_000]  # n in Figure 8(b)
votes: int = 5  # most runs in a majority vote
trials: int = 15  # trials a point; the paper has 100
seed: int = 0  # seed of every random draw
output: str = ""  # folder for tables and figures; empty saves nothing
checkpoint: str = ""  # folder for finished trials, to resume from
workers: int = 1  # processes; 0 for all
scheduler: str = ""  # address of a Dask scheduler

# %%
from mixcolor import book

chapter = book.start(globals())

# %%
import math
import time

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import mixcolor as mc
from mixcolor import style, theory

style.use()
if not set(components) <= {2, 3, 4}:
    raise ValueError(f"components is {components}, but the paper has designs for 2, 3 and 4 only")
for name, values in {
    "timed_sparsities": timed_sparsities,
    "timed_dimensions": timed_dimensions,
}.items():
    if len(set(values)) < 2:
        raise ValueError(f"{name} is {values}; give two values or more, so that there is a trend")
if votes < 1:
    raise ValueError(f"votes is {votes}; give 1 or more")

# %% [markdown]
# ## One trial
#
# The paper fixes $(d, R, V)$ for each $L$, and buys more measurements by adding bins, since
# $m = (2R + V) M$. These are its values:

# %%
paper = pd.DataFrame(
    {
        "d": [15, 15, 13],
        "R": [3, 5, 8],
        "V": [3, 5, 8],
        "C": [33.39, 37.80, 40.32],  # m / K in Table I
        "timed at": [34.2, 39.0, 43.2],  # m / K in Figure 8(b)
    },
    index=pd.Index([2, 3, 4], name="L"),
)
paper

# %% [markdown]
# A trial draws everything afresh: the graph, the supports, the Gaussian values, and the vector
# behind each measurement. It succeeds only if **every** non-zero comes back, with the right value
# and in the right vector.


# %%
def measure(rng, truth, d, M, R, V):
    """A new design for these vectors, and its measurements."""
    (L, n), seed = truth.shape, int(rng.integers(2**63))
    design = mc.NoiselessDesign(
        n, truth.nnz, L, degree=d, bins=M, repeats=R, verifications=V, seed=seed
    )
    return design, mc.simulate(design, truth, rng=rng)


def recover(rng, n, L, K, ratio):
    d, R, V = (int(paper.at[L, name]) for name in "dRV")
    truth = mc.random_mixture(n, K, L, rng=rng)
    design, y = measure(rng, truth, d, round(ratio * K / (2 * R + V)), R, V)
    began = time.process_time()
    result = mc.decode(design, y, method="paper")
    seconds = time.process_time() - began
    score = mc.score(result, truth)
    return {
        "success": score.exact,
        "correct": score.correct,
        "wrong": score.wrong,
        "seconds": seconds,
    }


# %% [markdown]
# Here are six trials with two vectors of 300 non-zeros each, at three budgets.

# %%
rng = np.random.default_rng(seed)
for ratio in (14, 22, 34):
    correct = [recover(rng, 10**5, 2, 600, ratio)["correct"] for _ in range(6)]
    print(f"m = {ratio}K, entries recovered out of 600:", *(f"{count:4}" for count in correct))

# %% [markdown]
# Outcomes cluster near nothing, one whole vector, and everything. Peeling is an avalanche: for each
# colour it either dies early or runs to the end.
#
# ## Figure 8(a): how many measurements?
#
# Now repeat the trial over a grid, to which we add Table I's constant $C$.

# %%
grid = [
    {"n": n, "L": L, "K": K, "ratio": ratio}
    for L in components
    for K in sparsities
    for ratio in sorted({*ratios, float(paper.C[L])})
]
rates = pd.DataFrame(chapter.sweep("fig8a", recover, grid, trials=trials, seed=seed))
rates = rates.drop(columns=["seconds", "raised"])
assert not rates.errors.any()
rates.pivot(index="ratio", columns=["L", "K"], values="successes").astype("Int64").astype(
    "string"
).fillna("")

# %% [markdown]
# Those are the counts of successes. In the plot, two vertical lines give the two conditions of
# [chapter 6](06_density_evolution.ipynb) for this $(d, R, V)$: the $m/K$ from which peeling spreads
# (slope above 1), and that just after which giant components appear (mean degree above 1). The
# third is the paper's $C$.


# %%
def onset(condition, L):
    """The least m / K at which a condition of density evolution exceeds 1."""
    d, R, V = (paper.at[L, name] for name in "dRV")
    ratio = np.arange(500, 5000) / 100
    Q, lam = theory.pair_probability(1 / L, R, V), theory.load(1 / L, d, ratio / (2 * R + V))
    return ratio[np.argmax(condition(Q, lam, d) > 1)]


marks = pd.DataFrame(
    {
        "peeling spreads": {L: onset(theory.slope, L) for L in components},
        "giant components": {L: onset(theory.mean_degree, L) for L in components},
        "Table I": paper.C[components],
    }
).rename_axis("L")
marks

# %%
fig, axes = plt.subplots(1, len(components), figsize=(10, 3.7), sharey=True, squeeze=False)
for ax, L in zip(axes[0], components, strict=True):
    for i, (K, curve) in enumerate(rates[rates.L == L].groupby("K")):
        marker = style.MARKERS[i % len(style.MARKERS)]
        style.plot_rate(
            ax, curve.ratio, curve.successes, curve.trials, marker=marker, label=f"K = {K}"
        )
    for (label, x), dashes in zip(marks.loc[L].items(), (":", "--", "-"), strict=True):
        ax.axvline(x, color=style.THEORY, linestyle=dashes, linewidth=1, label=label)
    ax.axhline(math.factorial(L) / L**L, color=style.UNCOLORED, linewidth=1, label="$L! / L^L$")
    ax.set(title=f"L = {L}", xlabel="measurements per non-zero, m / K")
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=7)
chapter.save("fig8a", rates, fig)
plt.show()

# %% [markdown]
# The shape is easier to see at full size, with 100 trials a point:
#
# ![Success rate against m / K at full size](../figures/fig8a.png)
#
# Read each panel from left to right.
#
# - **Left of the dotted line** a coloured ball brings in less than one other, and peeling dies.
# - **Between the dotted and the dashed line** there is no giant component, yet some trials succeed.
#   Peeling can now spread from a tiny seed. But Algorithm 1 seeds its $L$ colours with the $L$
#   largest components, and these are small, so it is luck whether they belong to $L$ different
#   vectors. If each were a fair draw, the chance would be $L!/L^L$, the grey line.
# - **Right of the dashed line** each vector grows one giant component, and luck drops out.
# - **At the solid line** recovery is reliable. The paper reads $C$ as the place of the phase
#   transition. It is better read as a safe place to stand, beyond the transition.
# - **At the far right** the rate sags a little. That is the error floor rising; see exercise 1.
#
# To put a number on the transition, take the least $m/K$ on our grid at which 95% of trials
# succeed.

# %%
reliable = rates[rates.rate >= 0.95].groupby(["L", "K"]).ratio.min()
at_C = rates[rates.ratio == rates.L.map(paper.C)].set_index(["L", "K"]).assign(reliable=reliable)
at_C[["reliable", "ratio", "rate", "low", "high"]].round(2).set_axis(
    ["95% from m/K", "Table I's C", "rate at C", "low", "high"], axis=1
)

# %% [markdown]
# ## Figure 8(b): how long?
#
# The decoder visits each of the $M$ bins a bounded number of times, and never builds anything of
# length $n$. So its time should be proportional to $K$, whatever $n$ is. We count the processor
# time of `decode` alone, after a small decode has loaded the compiled code.


# %%
def timed(rng, L, K, n):
    recover(rng, n, L, 24, 40)
    return recover(rng, n, L, K, paper.at[L, "timed at"])


grid = {"L": components, "K": timed_sparsities, "n": timed_dimensions}
times = pd.DataFrame(chapter.sweep("fig8b", timed, grid, trials=trials, seed=seed))
times = times.drop(columns="raised")
assert not times.errors.any()

fig, axes = plt.subplots(1, len(components), figsize=(10, 3.5), sharey=True, squeeze=False)
for ax, L in zip(axes[0], components, strict=True):
    mine = times[times.L == L].sort_values("K")
    for i, (size, curve) in enumerate(mine.groupby("n")):
        marker = style.MARKERS[i % len(style.MARKERS)]
        ax.plot(curve.K, 1e3 * curve.seconds, marker=marker, label=f"n = {size:,}")
    ends, each = np.array([0, mine.K.max()]), mine.seconds.sum() / mine.K.sum()
    ax.plot(
        ends, 1e3 * each * ends, "--", color=style.THEORY, linewidth=1, label="proportional to K"
    )
    ax.set(title=f"L = {L}", xlabel="non-zeros, K", ylabel="mean decoding time (ms)")
    ax.label_outer()
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)
chapter.save("fig8b", times, fig)
plt.show()

# %%
exponent, spread = {}, {}
for L, mine in times.groupby("L"):
    exponent[L] = np.polyfit(np.log(mine.K), np.log(mine.seconds), 1)[0]
    by_n = mine.groupby("n").seconds.sum()
    spread[L] = by_n.max() / by_n.min()
    print(f"L = {L}: log-log slope in K {book.timed(exponent[L], 'x')};", end=" ")
    print(f"slowest n over fastest n {book.timed(spread[L], 'x')}")

# %% [markdown]
# A slope of 1 means linear time, and a ratio of 1 means that $n$ does not matter. At small $K$ the
# fixed cost of a call pulls the slope below 1.
#
# ## Theorem 1, promise by promise
#
# With $m = CK$ measurements, the theorem promises for each vector:
#
# 1. **No false discovery.** Each entry of the estimate is either the true value or zero.
# 2. **Support recovery.** With probability $1 - O(1/K)$, at most a fraction $p^\ast$ of the
#    non-zeros is missing.
# 3. **Element-wise recovery.** Any given non-zero is found with probability at least
#    $1 - p^\ast - O(1/K)$.
#
# ### No false discovery
#
# We have the evidence already, and much of it comes from trials that were starved of measurements.

# %%
runs = pd.concat([rates, times])
right, wrong = (round((runs[name] * runs.trials).sum()) for name in ("correct", "wrong"))
print(f"{runs.trials.sum():,} trials, of which {runs.failures.sum():,} fell short")
print(f"{right:,} entries were right, and {wrong} wrong")
assert wrong == 0

# %% [markdown]
# When the decoder fails, it fails by silence. This takes one rule that the paper lacks, against
# [the overlap trap](04_guess_and_check.ipynb). The count is taken after the package's judge,
# which is not in the paper either.
#
# ### Support recovery
#
# Table I's floors are a few in a million, too rare to study. So we build a *leaky* design, with a
# small $d$ and too many bins. A ball often meets no other ball of its colour, and nothing can then
# tell its colour.
#
# The recursion follows an edge, and counts a ball's $d - 1$ other bins. The ball itself has $d$
# chances, so we expect to miss a fraction $(p^\ast)^{d/(d-1)}$, a little under $p^\ast$.

# %%
Q, lam = theory.pair_probability(1 / 2, 3, 3), theory.load(1 / 2, 9, 8)
floor = float(theory.error_floor(Q, lam, 9))
expected = floor ** (9 / 8)
print(
    f"d = 9, M = 8K, R = V = 3: p* = {floor:.4f}, and a ball is missed with chance {expected:.4f}"
)


def leaky(rng, truth):
    return measure(rng, truth, 9, 8 * truth.nnz, 3, 3)


def missed(rng, truth):
    """For each vector, which of its non-zeros a leaky design misses."""
    result = mc.decode(*leaky(rng, truth), method="paper")
    score = mc.score(result, truth)
    assert score.wrong == 0
    return [
        ~np.isin(truth[[i]].indices, result.coef[[j]].indices) for i, j in enumerate(score.order)
    ]


# %%
def within_floor(rng, n, K):
    fractions = [lost.mean() for lost in missed(rng, mc.random_mixture(n, K, rng=rng))]
    return {"success": max(fractions) <= floor, "missed": np.mean(fractions)}


grid = {"n": [n], "K": sorted(timed_sparsities)}
support = pd.DataFrame(chapter.sweep("support", within_floor, grid, trials=trials, seed=seed))
assert not support.errors.any()
support = support[["K", "trials", "successes", "rate", "low", "high", "missed"]]
support.round(3)

# %% [markdown]
# The mean fraction `missed` hardly depends on $K$. But it scatters less as $K$ grows, so the `rate`
# at which both vectors stay within $p^\ast$ climbs towards 1.
#
# ### Element-wise recovery
#
# The third promise is that no entry is unlucky by nature, be it tiny or at an awkward coordinate.
# So we *fix* two vectors, with values spread over four orders of magnitude, and redraw only the
# design and the hidden labels. If all entries are alike, the number of times that each is missed
# follows one binomial law.

# %%
rng, redraws = np.random.default_rng(seed), 10 * trials
fixed = mc.random_mixture(n, 400, rng=rng)
fixed.data = np.sign(fixed.data) * 10 ** rng.uniform(-2, 2, fixed.nnz)
misses = sum(np.concatenate(missed(rng, fixed)) for _ in range(redraws))

chance = misses.mean() / redraws
dispersion = misses.var(ddof=1) / (redraws * chance * (1 - chance))
alike = stats.chi2.sf(dispersion * (fixed.nnz - 1), fixed.nnz - 1)
print(f"An entry is missed in {chance:.4f} of {redraws} runs, against p* = {floor:.4f}")
print(f"Variance between entries over the binomial's: {dispersion:.2f} (p-value {alike:.2f})")

# %%
fig, (left, middle) = plt.subplots(1, 2, figsize=(9, 3.4))
style.plot_rate(left, support.K, support.successes, support.trials)
left.set(title="Support recovery", xscale="log", xlabel="non-zeros, K")
left.set(ylabel="both vectors miss at most $p^*$")
left.set_xticks(support.K, support.K.astype(str))
left.minorticks_off()
middle.semilogx(abs(fixed.data), misses / redraws, ".", markersize=3, label="one entry")
middle.axhline(floor, color=style.THEORY, label="$p^*$")
middle.axhline(expected, color=style.THEORY, linestyle="--", label="$(p^*)^{d/(d-1)}$")
middle.set(title="Element-wise recovery", xlabel="magnitude of the entry")
middle.set(ylabel="fraction of runs that miss it", ylim=(0, 1.3 * misses.max() / redraws))
middle.legend(ncols=3, loc="upper center")
chapter.save("theorem1", support, fig)
chapter.save("theorem1_entries", {"value": fixed.data, "misses": misses, "runs": redraws})
plt.show()

# %% [markdown]
# The cloud is level: small entries are found as often as large ones. Its thickness is sampling
# noise: entries that differed in their luck would push the variance ratio well above 1.
#
# ## From almost all to all: majority voting
#
# Since the misses fall at random, a second, independent design misses *other* entries. And since
# no run reports anything false, one sighting is enough: a run that missed an entry abstains.
# After $r$ runs an entry is still missing with probability at most $(p^\ast)^r$, so
#
# $$
# \Pr(\text{anything is missing}) \le K (p^\ast)^r ,
# $$
#
# and $r = \Theta(\log K)$ runs recover everything. Each run names its colours in its own order;
# `mc.majority_vote` matches them by the entries that they share.


# %%
def vote(rng, n, K, runs):
    truth = mc.random_mixture(n, K, rng=rng)
    merged = mc.majority_vote([leaky(rng, truth) for _ in range(runs)], method="paper")
    score = mc.score(merged, truth)
    return {"success": score.exact, "missed": score.missing / K, "wrong": score.wrong}


K = min(sparsities)
grid = {"n": [n], "K": [K], "runs": list(range(1, votes + 1))}
voting = pd.DataFrame(chapter.sweep("voting", vote, grid, trials=trials, seed=seed))
assert not voting.errors.any() and not voting.wrong.any()
voting = voting[["K", "runs", "trials", "successes", "rate", "low", "high", "missed"]]
voting["predicted"] = expected**voting.runs
voting.round({"rate": 2, "low": 2, "high": 2, "missed": 6, "predicted": 6})

# %%
fig, (left, middle) = plt.subplots(1, 2, figsize=(9, 3.4))
seen = voting[voting.missed > 0]
left.semilogy(voting.runs, voting.predicted, color=style.THEORY, label="independent misses")
left.semilogy(seen.runs, seen.missed, "o", label="measured, if not 0")
left.axhline(
    1 / (K * trials), color=style.UNCOLORED, linestyle=":", label="one entry in all trials"
)
left.set(xlabel="runs", ylabel="fraction of entries missing", xticks=voting.runs)
left.legend(loc="upper right")
middle.plot(voting.runs, (1 - voting.predicted) ** K, color=style.THEORY)
style.plot_rate(middle, voting.runs, voting.successes, voting.trials, linestyle="")
middle.set(xlabel="runs", ylabel=f"all {K} entries recovered", xticks=voting.runs)
chapter.save("majority_vote", voting, fig)
plt.show()

# %% [markdown]
# A straight line on the logarithmic axis is geometric decay: each run divides the loss by the same
# factor. A design that almost never recovers everything alone does so after a few runs.
#
# ## Verdicts
#
# A small run can only give rough verdicts; [those at full size](../docs/reproduction.md) count.
# The rules, of which the first uses the largest $K$:
#
# - **Figure 8(a)** is *reproduced* if 95% of trials succeed at Table I's $C$, and that level is not
#   reached below $0.9C$. If $C$ suffices but the transition comes sooner, it is *partly* so.
# - **Figure 8(b)** needs a slope within 0.2 of 1, and times within 25% of each other across $n$.
#   These verdicts depend on the clock, so they are saved but not shown.
# - **Theorem 1** needs no wrong entry; 95% of trials within $p^\ast$ at the largest $K$ (*partly*,
#   if only the interval reaches 95%); and a chance of a miss below $p^\ast$, with no difference
#   between entries at the 1% level.
# - **Voting** needs each loss to be at most $(p^\ast)^r$, give or take three entries, and 95% of
#   trials exact at the end.


# %%
def judge(*conditions):
    return "reproduced" if all(conditions) else "partly" if any(conditions) else "not reproduced"


def interval(row):
    return f"{row.successes:.0f}/{row.trials:.0f} ({row.low:.2f} to {row.high:.2f})"


rows = []
for L in components:
    row, C = at_C.loc[L, max(sparsities)], paper.C[L]
    starts = at_C.loc[L].reliable.map(lambda x: f"{x:g}K" if x > 0 else "nowhere on the grid")
    rows.append([
        f"Figure 8(a), L = {L}",
        "Success sets in at Table I's m",
        f"{C:.2f}K",
        f"exact in {interval(row)} there; 95% from {starts[max(sparsities)]}",
        judge(True, row.reliable >= 0.9 * C) if row.rate >= 0.95 else "not reproduced",
        f"n = {n:,}, K = {max(sparsities)}. By K, 95% from: "
        + ", ".join(f"{start} ({size})" for size, start in starts.items()),
    ])  # fmt: skip
for L in components:
    rows.append([
        f"Figure 8(b), L = {L}",
        "Time is linear in K and independent of n",
        "slope 1, ratio 1",
        f"log-log slope {exponent[L]:.2f}; slowest n over fastest {spread[L]:.2f}",
        judge(abs(exponent[L] - 1) <= 0.2, spread[L] <= 1.25),
        f"K from {min(timed_sparsities)} to {max(timed_sparsities)}, "
        f"n from {min(timed_dimensions):,} to {max(timed_dimensions):,}",
    ])  # fmt: skip
largest, last = support.iloc[-1], voting.iloc[-1]
geometric = (voting.missed <= floor**voting.runs + 3 / (K * trials)).all()
rows += [
    ["Theorem 1, property 1", "No false discovery", "none",
     f"{wrong} wrong entries and {right:,} right, in {runs.trials.sum():,} trials",
     judge(wrong == 0), "With the rule on overlapping supports; see the errata"],
    ["Theorem 1, property 2", "At most a fraction p* of each support is missed",
     "probability 1 − O(1/K)", f"{interval(largest)} at K = {largest.K:.0f}",
     judge(largest.rate >= 0.95, largest.high >= 0.95),
     f"A leaky design: d = 9, M = 8K, p* = {floor:.3f}"],
    ["Theorem 1, property 3", "Each entry is missed with chance at most p*", "p* + O(1/K)",
     f"{chance:.3f} against p* = {floor:.3f}; variance ratio of entries {dispersion:.2f}",
     judge(chance <= floor, alike > 0.01), f"{fixed.nnz} fixed entries, {redraws} leaky designs"],
    ["Majority voting", "Θ(log K) runs recover everything", "probability 1 − O(1/poly(K))",
     f"exact in {interval(voting.iloc[0])} with one run, {interval(last)} with {votes}",
     judge(geometric, last.rate >= 0.95),
     f"K = {K}, leaky design. Fraction missing by runs: "
     + ", ".join(f"{x:.2g}" for x in voting.missed)],
]  # fmt: skip
verdicts = pd.DataFrame(rows, columns=["item", "claim", "paper", "ours", "verdict", "note"])
chapter.save("verdicts_07", verdicts)
print(f"With {trials} trials a point:")
for row in verdicts[~verdicts["item"].str.contains("8(b)", regex=False)].itertuples():
    print(f"{row.item:23}{row.verdict:16}{row.ours}")

# %% [markdown]
# ## Lessons
#
# - Table I's $C$ is enough. The transition itself lies lower, just past the point where giant
#   components appear, and it sharpens as $K$ grows.
# - Time follows $K$. The dimension $n$ enters only through the precision of the ratio test.
# - Failure is silence, never a wrong entry, and the silence falls evenly on all entries.
# - Those two facts are what makes voting work: independent runs multiply their floors.
#
# ## Exercises
#
# **1.** More measurements can hurt. Run `recover(rng, 10**5, 2, 600, 150)` a few times, and
# explain what you see.
#
# <details><summary>Solution</summary>
#
# Nearly every run misses some entries. At a fixed $d$, more bins mean a smaller load $\lambda$,
# so a ball more often sits alone in all its bins. It is found as a singleton, but no doubleton ties
# it to a colour.
# `theory.error_floor(Q, theory.load(1 / 2, 15, 150 / 9), 15)` shows the raised floor.
# Overstating $K$ has the same effect. The cure is to raise $d$ along with $M$.
#
# </details>
#
# **2.** Table I's design for $L = 2$ has the floor $p^\ast = 5.1 \times 10^{-6}$. From about which
# $K$ will it miss something in half of all runs?
#
# <details><summary>Solution</summary>
#
# Misses are rare and nearly independent, so none occurs with probability $e^{-Kp}$, where
# $p = (p^\ast)^{15/14}$. That is one half at $K = \ln 2 / p$: evaluate
# `math.log(2) / 5.1e-6 ** (15 / 14)`. This is why Theorem 1 promises a fraction and not everything.
#
# </details>
#
# **3.** Two runs square the floor, at twice the cost. Is that the best use of the measurements?
#
# <details><summary>Solution</summary>
#
# No. Compare `2 * theory.best_parameters(2).measurements_per_nonzero` with the cost of
# `theory.best_parameters(2, error_floor=5.1e-6**2)`. Each run pays again for its own giant
# components, and one larger design pays once. Voting is for when the first run is already done.
#
# </details>
#
# **Next:** [8. The robust primitives](08_robust_primitives.ipynb). Our tests have all relied on
# exact equality, and must be rebuilt for noisy measurements.
