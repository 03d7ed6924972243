# %% [markdown]
# # 11. Beyond the paper: a stronger decoder and a lean design
#
# [← 10. EM against Mixed-Coloring](10_em_comparison.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [12. Noise without a grid →](12_beyond_noisy.ipynb)
#
# > **Nothing in this chapter is in the paper.** It reproduces no claim.
#
# **The paper spends 33 to 40 measurements on each non-zero, and a single equal entry in two vectors
# defeats it. How much of that is necessary?**
#
# Read [the noiseless decoder](05_noiseless_decoder.ipynb) and
# [density evolution](06_density_evolution.ipynb) first. We make two changes. `mc.LeanDesign` asks
# less in each bin. `method="auto"`, the default decoder for every design, finds the balls first and
# works out their colours afterwards.

# %% tags=["parameters", "hide-input"]
# The parameters of this notebook.
from __future__ import annotations

n: int = 100_000  # length of the vectors, outside the table of planned designs
sparsity: int = 1200  # K, likewise
trials: int = 10  # trials per point
seed: int = 0  # seed of every random draw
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
import itertools
import textwrap

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mixcolor as mc
from mixcolor import theory
from mixcolor.book import style

style.use()
RATE = ["trials", "successes", "low", "high"]


def run(name, trial, grid):
    return chapter.table(name, trial, grid, trials=trials, seed=seed).round(6)


# %% [markdown]
# ## A lean bin, by hand
#
# For two vectors, the paper's bin takes nine measurements in the hope of one consistent pair. But
# two measurements from different vectors do not pass the ratio test, so a pass *is* a proof of
# consistency. The summation check can go, and the repeats with it. Ask $P$ different queries, once
# each. In row $t$, coordinate $j$ of the bin has the entry
#
# $$r_j W^{tj}, \qquad t = 0, \dots, P - 1 .$$
#
# As before, $r_j$ is a random phase and $W = e^{2 \pi i / n}$, so rows 0 and 1 are the paper's two
# index queries. We take $n$ to be prime. (The package rounds it up to the next prime.) Here is a
# bin in which blue has one ball and orange has two.

# %%
one_bin = mc.LeanDesign(11, 3, degree=1, bins=1, rows=6)
beta = np.zeros((2, 11))
beta[0, 7], beta[1, [2, 4]] = 3, [1, -2]
drew = np.array([1, 0, 1, 1, 0, 1])  # hidden from the decoder
y_bin = (one_bin.matrix() @ beta.T)[range(6), drew]
print("magnitudes:", abs(y_bin).round(3))

# %% [markdown]
# Rows 1 and 4 have the same magnitude. If rows $s$ and $t$ saw one ball at $j$, their ratio is
# $W^{(t-s)j}$. The ratio test returns $(t - s) j \bmod n$, and because $n$ is prime we can divide
# by $t - s$. So **any two rows make a ratio test**, and six rows offer fifteen of them.


# %%
def singletons(z, n):
    """Each (row, location) at which some pair of rows passes the ratio test."""
    for s, t in itertools.combinations(range(len(z)), 2):
        if min(abs(z[s]), abs(z[t])) > 1e-9:
            k = mc.primitives.ratio_test(z[s], z[t], n=n, precision=1e-12)
            if k is not None:
                yield s, k * pow(t - s, -1, n) % n


[(row, j)] = singletons(y_bin, 11)
value = y_bin[row] / one_bin.matrix()[row, j]
assert np.isclose(value, beta[0, j])
print(f"a singleton at {j}, of value {value.real:.1f}")

# %% [markdown]
# ## Peeling without colours
#
# Algorithm 1 peels only coloured balls, so it must first pick $L$ components to start its colours
# from. That is safe only when they are giants. Yet [guess-and-check](04_guess_and_check.ipynb)
# never asks for a colour. Subtract *any* set of a bin's known balls. If a zeroton or a singleton is
# left, then that set, with the new ball, is exactly one vector's share of the bin. A share that has
# been confirmed in this way is called a **part**. A part may be empty.
#
# Take six balls, each in two of eight bins. Blue has $a, b, c$ and orange has $u, v, w$; we keep
# $s$ and $z$ for later. Each bin has four rows, and we let the vectors take turns.
#
# The folded cell builds such a design, `small`, whose matrix is `A`. As in chapter 4, `at` and
# `name_at` translate between a ball's name and its coordinate, and `bins_of` lists each
# coordinate's bins. `measure` takes the balls of each vector by name, and its `drew` says which
# vector answers each row.

# %%
wiring = {"a": [0, 1], "b": [1, 2], "c": [2, 3], "u": [1, 4], "v": [2, 4], "w": [3, 5]}
wiring |= {"s": [0, 4], "z": [6, 7]}  # the bins of each ball

# %% tags=["hide-input"]
# Find coordinates that are wired so. `measure` takes each vector's balls by name.
small = mc.LeanDesign(1009, 8, degree=2, bins=8, rows=4)  # 1009 is prime
bins_of = np.sort(small.bins_of(range(small.n))).tolist()
at = {name: bins_of.index(bins) for name, bins in wiring.items()}  # a coordinate so wired
name_at = {j: name for name, j in at.items()}
A = small.matrix().toarray()


def measure(*vectors, drew=(0, 1) * 16):
    truth = np.zeros((2, small.n))
    for row, names in zip(truth, vectors, strict=True):
        row[[at[name] for name in names]] = [np.sqrt(2 + [*at].index(name)) for name in names]
    return (A @ truth.T)[range(32), drew]


# %% [markdown]
# The whole peeling loop follows. In each round it tries every subset of the balls that it knew at
# the start of that round. It uses the letters only to label what it finds.


# %%
def peel(y):
    known, parts = {}, {}  # {location: value}, and {(bin, balls): round}
    for turn in itertools.count(1):
        before, count = dict(known), len(parts)
        for bin in range(small.bins):
            rows, here = slice(4 * bin, 4 * bin + 4), [j for j in before if bin in bins_of[j]]
            for keep in itertools.product([False, True], repeat=len(here)):
                guess = list(itertools.compress(here, keep))
                left = y[rows] - A[rows, guess] @ np.array([before[j] for j in guess])
                shares = [guess] if abs(left).min() < 1e-9 else []
                for row, j in singletons(left, small.n):
                    if bin in bins_of[j] and j not in guess:  # one entry at each coordinate
                        known[j] = left[row] / A[rows][row, j]
                        shares.append([*guess, j])
                for share in shares:
                    parts.setdefault((bin, "".join(sorted(name_at[j] for j in share))), turn)
        if len(parts) == count:
            return parts


y_six = measure("abc", "uvw")
parts = peel(y_six)
for turn, found in itertools.groupby(parts, parts.get):
    print(f"round {turn}:", ", ".join(f"{{{balls}}} in {bin}" for bin, balls in found))

# %% [markdown]
# Ball $b$ is never alone, and turns up in round 2 although no ball has a colour yet. The package
# finds the same parts.

# %%
frame = mc.trace(small, y_six)[0]
names = [name_at[j] for j in frame.locations]
assert {(bin, "".join(sorted(names[i] for i in balls))) for bin, balls in frame.parts} == {*parts}

# %% [markdown]
# It does not try all $2^k$ subsets of $k$ balls. Balls that have met in a part are merged into a
# **group**, and a guess is at most three whole groups. Groups grow as peeling goes on, so the
# guesses stay few.
#
# ## Colouring by elimination
#
# The groups here are $abc$, $uv$ and $w$. Ball $w$ never shares a bin with another orange ball, so
# no guess-and-check links it to one, and Algorithm 1 cannot colour it. But look at bin 3. It has a
# part with the blue $c$, and that part **omits** $w$. So $w$ is not blue, and of two colours that
# leaves one.
#
# To use what parts omit, keep two lists for each colour: the balls that it **has**, and those that
# it **lacks**. Then apply three rules until nothing changes.
#
# 1. A part is not of a colour that lacks one of its balls, or that has a ball which it omits.
# 2. A part with one colour left is that colour's share. The colour has its balls, and lacks the
#    bin's others.
# 3. A ball that $L - 1$ different parts of one bin omit is **private**: at most one vector has it.
#    Once one colour has it, the others lack it.
#
# Names of colours are arbitrary, so we start by calling one private ball blue.


# %%
def colour(parts):
    """The balls that each of two colours has."""
    balls = {ball for _, share in parts for ball in share}
    facts = [({*share}, {b for b in balls if bin in wiring[b]} - {*share}) for bin, share in parts]
    private = {ball for _, omits in facts for ball in omits}
    has, lacks = [{min(private)}, set()], [set(), set()]
    for _ in facts:  # a pass that changes anything settles a part, so these passes are enough
        for holds, omits in facts:
            for c in (0, 1):
                lacks[1 - c] |= has[c] & private  # rule 3
            possible = [c for c in (0, 1) if not (holds & lacks[c] or omits & has[c])]  # rule 1
            if len(possible) == 1:  # rule 2
                has[possible[0]] |= holds
                lacks[possible[0]] |= omits
    return ["".join(sorted(balls)) for balls in has]


def letters(vectors):
    return sorted("".join(sorted(name_at[j] for j in row.nonzero()[-1])) for row in vectors)


assert colour(parts) == letters(mc.decode(small, y_six).coef) == ["abc", "uvw"]
print("the three rules:", colour(parts))
own = mc.trace(small, y_six, method="paper")[-2]  # Algorithm 1's answer, before the judge
print("Algorithm 1:    ", letters(own.vectors(small)))

# %% [markdown]
# ## Equal entries
#
# Now give *both* vectors the ball $s$, with the same value, against the paper's Assumption 1. It
# meets $a$ in bin 0 and $u, v$ in bin 4, so the groups fuse. The three rules never mention groups,
# though, and each is true with or without equal entries. Only rule 3 says that a ball has a single
# colour, and it asks for proof. No part omits $s$, so $s$ is not private, and it simply collects
# both colours.

# %%
y = measure("abcs", "uvws")
harder, result = peel(y), mc.decode(small, y)
assert colour(harder) == letters(result.coef) == ["abcs", "suvw"]
letters(result.coef)

# %% tags=["hide-input"]
# Draw the parts.
fig, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True)
titles = ["Elimination colours $w$", "Both vectors have $s$"]
for ax, title, found in zip(axes, titles, [parts, harder], strict=True):
    has, balls = colour(found), {ball for _, share in found for ball in share}
    for bin, shares in itertools.groupby(sorted(found), lambda part: part[0]):
        here = sorted(ball for ball in balls if bin in wiring[ball])
        ax.axhspan(bin - 0.44, bin + 0.44, color="0.95", lw=0)
        for _, share in shares:
            owner = [{*held} & {*here} for held in has].index({*share})
            ink, level = style.COLORS[owner], bin - 0.2 + 0.4 * owner
            x = ["abcsuvw".index(ball) for ball in here]
            ax.plot(x, [level] * len(x), color=ink, lw=1)
            for place, ball in zip(x, here, strict=True):
                ax.plot(place, level, "o" if ball in share else "x", color=ink, ms=7)
    ax.set(title=title, xlim=(-0.5, 6.5), ylim=(5.5, -0.5), xlabel="ball")
    ax.set_xticks(range(7), [f"${ball}$" for ball in "abcsuvw"])
axes[0].set_ylabel("bin")
plt.show()

# %% [markdown]
# Each line is a part, with a dot for a ball that it holds and a cross for one that it omits.
# Columns with a cross are private balls.
#
# Fused groups do make poor guesses, and with many equal entries peeling stalls. So the package
# alternates. After colouring, it peels again with a better guess: all the balls that a colour has,
# plus a few that it is not known to lack.
#
# ## Knowing when it cannot be told
#
# Last, give orange the ball $z$, in two bins that hold nothing else. It is found at once, with its
# value. But no decoder can colour it. Hand $z$ to blue, swap the hidden draws in its two bins, and
# every measurement stays the same.

# %%
y = measure("abcs", "uvwsz")
other_world = measure("abcsz", "uvws", drew=(0, 1) * 12 + (1, 0) * 4)
result = mc.decode(small, y)
same, aside = np.allclose(other_world, y), at["z"] in result.unassigned["location"]
assert same and aside and not result.complete
print(f"the same measurements: {same}\nz is unassigned: {aside}\ncomplete: {result.complete}")

# %% [markdown]
# Such balls go to `Recovery.unassigned`, and `coef` keeps only what is established. Emptier bins
# make peeling easier but colouring harder, since colour travels only where balls meet.
#
# ## The judge
#
# The package keeps finding apart from deciding. A finder peels and colours, and may guess. One
# **judge** is then given the $L$ vectors and the raw measurements, and keeps the entries that it
# can prove by the three rules. After `method="paper"` it may only withhold Algorithm 1's entries.
#
# Our few lines trusted every part. The judge does not, since instruments fail.
#
# - **A vector's share of a bin must match the raw measurements.** Only then is it a part.
# - **A ball must be seen in two bins.** One faulty measurement can fake it in one.
# - **Elimination counts on there being no further vector.** A ball that is not blue is orange only
#   if there is no green. So the judge looks at the bins in which $L$ parts show, where a further
#   vector would stand out. If it cannot rule one out, it withholds the balls that only elimination
#   could colour.
# - **A few colours are very probable, and not proved.** Suppose that every measurement in all of a
#   ball's bins shows that ball. Then either both vectors have it, or one of them was never drawn
#   there. The judge concludes that both have it, if the other explanation has a chance well below
#   one in a million.
# - **What is left unexplained must have no pattern.** A missed ball spoils its own bins, which lie
#   anywhere. If the unexplained measurements are tied to time, or to a place in the bin, then the
#   model is wrong.
#
# The last of these checks matters most for this design. Let every reading come one step late. Row
# $t$ then reads $r_j W^{(t-1)j} v$, which is just what a ball of value $W^{-j} v$ would give.
# Peeling finds these turned balls, and they fit every row of a bin but the first.

# %%
steady = mc.LeanDesign(4096, 60)
hidden = mc.random_mixture(4096, 60, rng=0)
late = np.roll(mc.simulate(steady, hidden, rng=1), 1)
print("peeling finds", len(mc.trace(steady, late)[0].values), "balls")
refused = mc.decode(steady, late)
assert refused.coef.nnz == 0
print(textwrap.fill(refused.message, 90))

# %% [markdown]
# [Inside the decoder](../docs/decoder.md#how-an-entry-gets-into-coef) lists every step of the
# judge.
#
# ## Density evolution
#
# Without colours the analysis is that of ordinary peeling. A bin can reveal a ball of a vector of
# weight $q$ if that vector drew at least two of the $P$ rows, which has the chance
#
# $$Q = 1 - (1 - q)^P - P q (1 - q)^{P-1} .$$

# %%
costs = pd.DataFrame({"measurements per bin": [9, 4, 6, 8]}, ["paper, R = V = 3", *["lean"] * 3])
costs["Q"] = [theory.pair_probability(0.5, 3, 3), *theory.lean_probability(0.5, np.r_[4, 6, 8])]
assert costs.Q.iloc[1] > costs.Q.iloc[0]
costs.round(3)

# %% [markdown]
# Four lean rows are as useful as the paper's nine measurements.
#
# The bin must also hold no other unknown ball of that vector. It holds a Poisson number of them,
# whose mean is the load $\lambda = K d / (L M)$. If each is still unknown with chance $p$, then
# none is with chance $e^{-\lambda p}$. A ball stays unknown to one of its bins if the $d - 1$
# others all fail:
#
# $$p \leftarrow \left(1 - Q e^{-\lambda p}\right)^{d-1} .$$
#
# The recursion of [chapter 6](06_density_evolution.ipynb) has $e^{-\lambda p} - e^{-\lambda}$ here,
# since it needs a coloured ball in the bin. So it needs some coloured balls to start from. Chapter
# 7 showed that a small component can be enough, but that only giants are sure to have different
# colours. This recursion starts from $p = 1$ by itself. It falls to a small floor if $\lambda$ is
# below `theory.lean_threshold`. We take $d$ and $P$ from the planner, and vary the number of bins.

# %%
plan = mc.LeanDesign(n, sparsity)
d, P = plan.degree, plan.rows
Q = theory.lean_probability(0.5, P)
threshold = P * d / 2 / theory.lean_threshold(Q, d)  # m/K = P M / K, and λ = K d / 2M
print(f"For K = {sparsity}, d = {d} and P = {P}, so the threshold is m/K = {threshold:.2f}")
print(f"The planner takes m/K = {plan.num_measurements / sparsity:.2f}")


def evolve(ratio, rounds):
    p = [np.ones_like(ratio)]
    for _ in range(rounds):
        p.append(theory.lean_recursion(p[-1], Q, P * d / 2 / ratio, d))
    return np.array(p)


def predicted(ratio):
    """The fraction of balls that at least one of their d bins reveals."""
    return 1 - evolve(ratio, 500)[-1] ** (d / (d - 1))


# %% [markdown]
# One trial serves the rest of the chapter. It draws the vectors, a design and the measurements
# afresh.


# %%
def attempt(rng, kind, n, K, L=2, method="auto", fraction=1, equal=0, **given):
    make = {"paper": mc.NoiselessDesign, "lean": mc.LeanDesign}[kind]
    design = make(n, K, L, seed=int(rng.integers(2**63)), **given)
    truth = mc.random_mixture(n, round(fraction * K), L, equal=equal, rng=rng)
    result = mc.decode(design, mc.simulate(design, truth, rng=rng), method=method)
    grade = mc.score(result, truth)
    return {
        "success": grade.exact,
        "m/K": design.num_measurements / K,
        "wrong": grade.wrong,
        "coloured": grade.correct / truth.nnz,
        "found": (grade.correct + len(result.unassigned)) / truth.nnz,
    }


# %% tags=["hide-cell"]
# The quick run, around the threshold.
point = {"kind": "lean", "n": n, "K": sparsity, "degree": d, "rows": P}
ratios = threshold * np.array([0.6, 0.75, 0.85, 0.92, 0.96, 1, 1.04, 1.08, 1.15, 1.3])
lean = run("lean", attempt, [point | {"bins": round(r * sparsity / P)} for r in ratios])
lean["predicted"] = lean["m/K"].map(predicted)
evolution = lean[["m/K", "trials", "found", "predicted"]]
assert evolution.found.iloc[0] < 0.5 < evolution.found.iloc[-1]

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4))
for factor, dashes in [(0.9, ":"), (1.02, "--"), (1.15, "-")]:
    label = f"$m/K$ = {factor * threshold:.1f}"
    left.plot(evolve(factor * threshold, 40), dashes, color=style.THEORY, label=label)
left.set(xlabel="round", ylabel="chance $p$ that a ball is unknown", title="The recursion")
left.legend(loc="center right", bbox_to_anchor=(1, 0.4))
fine = np.linspace(ratios[0], ratios[-1], 300)
right.plot(fine, predicted(fine), color=style.THEORY, label="density evolution")
right.plot(lean["m/K"], lean.found, "D", color=style.COLORS[2], label=f"decoder, $K$ = {sparsity}")
right.set(xlabel="$m/K$", ylabel="mean fraction of balls found", title="Where it ends")
right.legend(loc="upper left")
chapter.save("beyond_lean_evolution", evolution, fig)
book.preview(fig)
evolution.round(3)

# %% [markdown]
# ![The recursion, and the fraction of balls found against m /
# K](../figures/beyond_lean_evolution.png)
#
# Below the threshold peeling stalls early. Just above it, it creeps through a bottleneck and then
# finishes. A finite graph rounds off the jump, which is why the planner keeps a margin that grows
# as $K$ shrinks. It also raises $d$ until a ball is unlikely to have no readable bin, or no
# neighbour to take its colour from.
#
# ## What each change buys
#
# We now run the paper's design under both decoders, with its own $d$, $R$ and $V$ for two vectors.
# We draw the lean runs from above beside them. Success is exact recovery of every entry. In this
# chapter, Algorithm 1 is always followed by the judge.

# %% tags=["hide-cell"]
# The quick run.
best = theory.best_parameters(2)
point = {"kind": "paper", "n": n, "K": sparsity, "degree": best.degree}
point |= {"repeats": best.repeats, "verifications": best.verifications}
per_bin = 2 * best.repeats + best.verifications
spans = {
    "paper": [16, 18, 20, 22, 24, 26, 28, 31, 34],
    "auto": [12, 14, 15, 16, 17, 18, 20, 24, 34],
}
grid = [
    point | {"method": method, "bins": round(ratio * sparsity / per_bin)}
    for method, span in spans.items()
    for ratio in span
]
both = run("paper", attempt, grid)
curves = {
    "paper's design, Algorithm 1": both[both.method == "paper"],
    "paper's design, stronger decoder": both[both.method == "auto"],
    "lean design, stronger decoder": lean,
}
success = pd.concat(curves, names=["curve"]).droplevel(1)[["m/K", *RATE, "wrong"]]
assert not success.wrong.any()

fig, ax = plt.subplots(figsize=(8, 3.8))
for (label, curve), c in zip(curves.items(), [5, 4, 2], strict=True):
    look = {"color": style.COLORS[c], "marker": style.MARKERS[c], "label": label}
    style.plot_rate(ax, curve["m/K"], curve.successes, curve.trials, **look)
ax.axvline(best.measurements_per_nonzero, color=style.THEORY, ls=":", lw=1)
ax.text(best.measurements_per_nonzero - 0.2, 0.03, "the paper's choice", rotation=90, ha="right")
ax.set(xlabel="measurements per non-zero, $m/K$", xlim=(0, 35), title=f"$L$ = 2, $K$ = {sparsity}")
fig.legend(loc="outside lower center", ncols=3, fontsize="small")
chapter.save("beyond_lean_success", success, fig)
book.preview(fig)

# %% [markdown]
# ![Success against m / K, for both designs and both decoders](../figures/beyond_lean_success.png)
#
# The stronger decoder moves the paper's curve to the left for free, since it reads the very same
# measurements. The lean design moves it much further, but needs new queries. No trial returned a
# wrong entry, even far below its threshold.
#
# These are the designs that the planner chooses when told only $n = 10^6$, $K$ and $L$. It picks
# whole numbers for $d$ and $P$, so they jump as $K$ changes.

# %% tags=["hide-cell"]
# The quick run.
sizes = [(2, 1000), (2, 50), (3, 999), (4, 1000)]
targets = run("targets", attempt, [{"kind": "lean", "n": 10**6, "K": K, "L": L} for L, K in sizes])
plans = [mc.LeanDesign(10**6, K, L) for L, K in sizes]
targets[["d", "M", "P"]] = [(plan.degree, plan.bins, plan.rows) for plan in plans]
targets["paper's m/K"] = [theory.best_parameters(L).measurements_per_nonzero for L, _ in sizes]
targets = targets[["L", "K", "d", "M", "P", "m/K", "paper's m/K", *RATE, "wrong"]]
assert (targets["m/K"] < targets["paper's m/K"] / 4).all()
chapter.save("beyond_lean_targets", targets)
targets.round(2)

# %% [markdown]
# <!-- table beyond_lean_targets: L; K; d; M; P; m/K; paper's m/K; trials; successes = exact -->
#
# | L | K | d | M | P | m/K | paper's m/K | trials | exact |
# | --- | --- | --- | --- | --- | --- | --- | --- | --- |
# | 2 | 1000 | 5 | 846 | 7 | 5.92 | 33.39 | 100 | 100 |
# | 2 | 50 | 5 | 62 | 6 | 7.44 | 33.39 | 100 | 100 |
# | 3 | 999 | 9 | 851 | 8 | 6.81 | 37.8 | 100 | 100 |
# | 4 | 1000 | 7 | 543 | 13 | 7.06 | 40.32 | 100 | 100 |
#
# <!-- end -->
#
# ## When the assumptions fail
#
# Real vectors share entries, and nobody knows $K$ in advance. We leave both designs at the
# planner's defaults, which have a margin, and break each assumption in turn.

# %% tags=["hide-cell"]
# The quick run.
cases = {
    "as planned": {"L": 2, "equal": 0, "fraction": 1},
    "10% equal entries, L = 2": {"L": 2, "equal": 0.1, "fraction": 1},
    "10% equal entries, L = 3": {"L": 3, "equal": 0.1, "fraction": 1},
    "half the non-zeros": {"L": 2, "equal": 0, "fraction": 0.5},
    "a tenth of the non-zeros": {"L": 2, "equal": 0, "fraction": 0.1},
}
rows = list(itertools.product(cases, ["paper", "lean"], ["paper", "auto"]))
grid = [cases[case] | {"kind": k, "method": m, "n": n, "K": sparsity} for case, k, m in rows]
broken = run("assumptions", attempt, grid)[["m/K", *RATE, "coloured", "found", "wrong"]]
broken.index = pd.MultiIndex.from_tuples(rows, names=["case", "design", "method"])
assert not broken.wrong.any()
chapter.save("beyond_assumptions", broken)
broken.round(2)

# %% [markdown]
# At full size there are 100 trials of each. The decoder `paper` is Algorithm 1, and `auto` is the
# stronger one. The column *coloured* is the mean fraction of the true entries that end up in
# `coef`.
#
# <!-- table beyond_assumptions: case; design; method = decoder; successes = exact; coloured; wrong
# -->
#
# | case | design | decoder | exact | coloured | wrong |
# | --- | --- | --- | --- | --- | --- |
# | as planned | paper | paper | 100 | 1 | 0 |
# | as planned | paper | auto | 100 | 1 | 0 |
# | as planned | lean | paper | 0 | 0.000208 | 0 |
# | as planned | lean | auto | 100 | 1 | 0 |
# | 10% equal entries, L = 2 | paper | paper | 0 | 0.488 | 0 |
# | 10% equal entries, L = 2 | paper | auto | 100 | 1 | 0 |
# | 10% equal entries, L = 2 | lean | paper | 0 | 5.00e-05 | 0 |
# | 10% equal entries, L = 2 | lean | auto | 100 | 1 | 0 |
# | 10% equal entries, L = 3 | paper | paper | 0 | 0.279 | 0 |
# | 10% equal entries, L = 3 | paper | auto | 100 | 1 | 0 |
# | 10% equal entries, L = 3 | lean | paper | 0 | 0 | 0 |
# | 10% equal entries, L = 3 | lean | auto | 100 | 1 | 0 |
# | half the non-zeros | paper | paper | 84 | 1.00 | 0 |
# | half the non-zeros | paper | auto | 100 | 1 | 0 |
# | half the non-zeros | lean | paper | 81 | 0.912 | 0 |
# | half the non-zeros | lean | auto | 100 | 1 | 0 |
# | a tenth of the non-zeros | paper | paper | 0 | 0.596 | 0 |
# | a tenth of the non-zeros | paper | auto | 60 | 0.995 | 0 |
# | a tenth of the non-zeros | lean | paper | 0 | 0.722 | 0 |
# | a tenth of the non-zeros | lean | auto | 38 | 0.991 | 0 |
#
# <!-- end -->
#
# - The first case is the control, and it carries a warning. The lean plan counts on the stronger
#   decoder, and its bins are too crowded for Algorithm 1.
# - Equal entries stop Algorithm 1 even on its own design. They cost the stronger decoder nothing
#   here.
# - With half the planned non-zeros, Algorithm 1 now and then loses a ball like $w$ on the paper's
#   design, and a whole vector on the lean one. With a tenth, it loses many. The stronger decoder
#   still colours nearly all, and leaves unassigned only the balls that are as lonely as $z$.
# - No entry is wrong in any case. Algorithm 1 owes that to the judge, since
#   [by itself](05_noiseless_decoder.ipynb) it blends vectors that have an equal entry.
#
# The lean design has its price. Its queries must be complex, while the paper's can be real. Like
# the paper's design, it needs measurements that are exact to many digits. Its threshold comes from
# density evolution and simulation, and we prove no theorem for it.
#
# ## Lessons
#
# - Any two rows $r_j W^{tj}$ make a ratio test, and a pass proves them consistent.
# - Peeling needs no colours. What it establishes are parts: one vector's exact share of one bin.
# - What a part omits is as informative as what it holds.
# - Do not assume that a ball has only one colour. If we prove it instead, equal entries do no harm.
# - Where two answers explain the same data, return the ball without a colour.
#
# Krishnamurthy, Mazumdar, McGregor and Pal ("Sample Complexity of Learning Mixtures of Sparse
# Linear Regressions", NeurIPS 2019) also do without Assumption 1, by other methods and with proofs.
# We claim no priority for anything here.
#
# ## Exercises
#
# **1.** Why must $n$ be prime? Take $n = 12$, and rows 1 and 4.
#
# <details><summary>Solution</summary>
#
# The ratio gives $3j \bmod 12$, which is the same for $j$, $j + 4$ and $j + 8$. Modulo a prime,
# every gap $t - s$ has an inverse, so the location is unique.
#
# </details>
#
# **2.** More rows raise $Q$, but cost more. For two vectors and $d = 6$, which $P$ from 4 to
# 10 has the lowest threshold? Why might the planner take a larger one?
#
# <details><summary>Solution</summary>
#
# ```python
# for count in range(4, 11):
#     live = theory.lean_probability(0.5, count)
#     least = count * 3 / theory.lean_threshold(live, 6)
#     print(f"P = {count}: m/K = {least:.2f}, and {(1 - live) ** 6:.0e}")
# ```
#
# ```text
# P = 4: m/K = 3.68, and 9e-04
# P = 5: m/K = 4.26, and 4e-05
# P = 6: m/K = 4.93, and 2e-06
# P = 7: m/K = 5.63, and 6e-08
# P = 8: m/K = 6.36, and 2e-09
# P = 9: m/K = 7.12, and 6e-11
# P = 10: m/K = 7.88, and 2e-12
# ```
#
# The fewest rows are cheapest. But the last number is the chance that none of a ball's bins can be
# read, and exact recovery needs that to be far below $1/K$.
#
# </details>
#
# **3.** With three vectors, a bin has the parts $\lbrace a \rbrace$ and $\lbrace b \rbrace$, and
# the third vector was not drawn. Is $a$ private?
#
# <details><summary>Solution</summary>
#
# Not on this evidence. One vector lacks $a$, but the unseen one may have it. Rule 3 asks for two
# different parts that omit it, and they must be in *one* bin: parts of different bins could belong
# to the same vector.
#
# </details>
#
# **Next:** [12. Beyond the paper, with noise](12_beyond_noisy.ipynb) keeps this decoder, and gives
# it a bin that can be read through noise.

# %% [markdown]
# [← 10. EM against Mixed-Coloring](10_em_comparison.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [12. Noise without a grid →](12_beyond_noisy.ipynb)
