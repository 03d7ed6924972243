# %% [markdown]
# # 6. Density evolution
#
# [← 5. The noiseless decoder](05_noiseless_decoder.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [7. The noiseless experiments →](07_noiseless_experiments.ipynb)
#
# **The decoder works when it has enough bins. How many is enough?**
#
# Read [the noiseless decoder](05_noiseless_decoder.ipynb) first. We can answer without decoding
# anything, by following a few probabilities through its stages. The method is called **density
# evolution**, and it gives the paper's constants.
#
# We derive each quantity, check it against real runs, and then search for the cheapest design.
# Throughout, the $L$ vectors are equally likely and equally sparse.

# %% tags=["parameters", "hide-input"]
# The parameters of this notebook.
from __future__ import annotations

n: int = 1_000_000_000  # dimension of the large runs
sparsity: int = 100_000  # total non-zeros K of the large runs; the giant's curve uses a tenth
floors: list[float] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]  # error floors whose cost is computed
trials: int = 2  # runs per point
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
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

import mixcolor as mc
from mixcolor import theory
from mixcolor.book import style
from mixcolor.book.claims import Claim, listed

style.use()
if sparsity < 1000:
    raise ValueError(f"sparsity is {sparsity}, too few to compare with a limit; give 1000 or more")
if len(set(floors)) < 3:
    raise ValueError(f"floors is {floors}; give three values or more, so that there is a trend")

# %% [markdown]
# ## Thirty balls
#
# Whether the decoder succeeds does not depend on the values of the non-zeros. It depends on which
# balls share a bin, and on which bins happened to yield a consistent pair. So we can predict its
# first stages with no arithmetic on measurements at all.
#
# We use the paper's design for two vectors: each ball is in $d = 15$ bins, and each bin asks its
# queries $R = V = 3$ times. Only the number of bins $M$ will vary.

# %%
d, R, V = 15, 3, 3


def experiment(rng, n, K, bins_per_nonzero):
    bins, seed = round(bins_per_nonzero * K), int(rng.integers(2**63))
    design = mc.NoiselessDesign(n, K, degree=d, bins=bins, repeats=R, verifications=V, seed=seed)
    truth = mc.random_mixture(n, K, rng=rng)
    return design, truth, *mc.simulate(design, truth, return_labels=True, rng=rng)


# %% [markdown]
# Look at one vector. A bin is **live** for it if it yields that vector's consistent pair, which
# happens when each of the three queries drew it at least once. A ball alone in a live bin is a
# **singleton ball**. A live bin with exactly two balls, both of them singleton balls, is a strong
# doubleton, and links them.


# %%
def live_bins(design, labels, vector):
    drew = labels.reshape(design.bins, -1) == vector
    return np.all([asked.any(axis=1) for asked in np.split(drew, [R, 2 * R], axis=1)], axis=0)


def ball_graph(design, truth, labels, vector):
    """Which of a vector's balls are singleton balls, and the links between them."""
    live = live_bins(design, labels, vector)
    bins = design.bins_of(truth[[vector]].indices)  # a row for each ball
    count = np.bincount(bins.ravel(), minlength=design.bins) * live
    single = (count[bins] == 1).any(axis=1)
    balls, which = np.nonzero(count[bins] == 2)
    doubletons = balls[np.argsort(bins[balls, which])].reshape(-1, 2)
    return single, doubletons[single[doubletons].all(axis=1)]


# %% tags=["hide-input"]
# Draw the first vector's balls and links, for three values of M.
def components_of(single, edges):
    graph = sparse.coo_array((np.ones(len(edges)), edges.T), shape=(len(single),) * 2).tocsr()
    return graph, csgraph.connected_components(graph, directed=False)[1]


def draw_circle(ax, single, edges):
    """The balls on a circle, component by component, with the largest in colour."""
    graph, component = components_of(single, edges)
    largest = component == np.bincount(component, single).argmax()
    _, roots = np.unique(component, return_index=True)
    roots = sorted(roots, key=lambda ball: -single[component == component[ball]].sum())
    order = np.concatenate([csgraph.depth_first_order(graph, r, False)[0] for r in roots])
    spot = np.exp(2j * np.pi * np.argsort(order) / len(single))
    for a, b in edges:  # arcs that bend towards the centre
        s = np.linspace(0, 1, 20)
        arc = (1 - s) ** 2 * spot[a] + s**2 * spot[b] + 0.75 * s * (1 - s) * (spot[a] + spot[b])
        ax.plot(arc.real, arc.imag, color=style.COLORS[0] if largest[a] else "0.6", linewidth=1)
    for label, chosen, face, edge in [
        ("largest component", largest, style.COLORS[0], style.COLORS[0]),
        ("other singleton balls", single & ~largest, style.UNCOLORED, style.UNCOLORED),
        ("not yet found", ~single, "white", style.UNCOLORED),
    ]:
        ax.plot(spot[chosen].real, spot[chosen].imag, "o", ms=8, mfc=face, mec=edge, label=label)
    ax.set_aspect("equal")
    ax.axis("off")
    return largest.sum()


rng = np.random.default_rng(seed)
fig, axes = plt.subplots(1, 3, figsize=(9, 3.2), gridspec_kw={"wspace": 0.12})
for ax, c in zip(axes, (2.2, 3.0, 3.71), strict=True):
    design, truth, y, labels = experiment(rng, 10**9, 60, c)
    graphs = [ball_graph(design, truth, labels, vector) for vector in (0, 1)]
    found = mc.decode(design, y, method="paper").history[0].found
    assert found == sum(single.sum() for single, _ in graphs)  # the decoder agrees
    single, edges = graphs[0]
    size = draw_circle(ax, single, edges)
    ax.set_title(f"M = {c}K")
    print(
        f"M = {c:.2f}K: {single.sum()} singleton balls, {len(edges)} links, {size} in the largest"
    )
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
plt.show()

# %% [markdown]
# These are the thirty balls of the first vector. In this range, more bins mean fewer balls in each,
# and so more singleton balls and more links. With thirty balls, luck plays a large part. With
# thousands it averages out, and the scraps join into one giant component at a sharp value of $M$.
#
# We now follow the decoder through its stages, and ask at each what fraction of the balls it has
# reached.
#
# ## Stage 1: how many singleton balls?
#
# Two numbers describe a design, as one vector sees it. The first is the chance that a bin is live.
# A measurement draws this vector with probability $q = 1/L$, so
# [chapter 2](02_summation_check.ipynb) gives
#
# $$
# Q = [1 - (1 - q)^R]^2 [1 - (1 - q)^V] .
# $$
#
# The second is the **load**, the mean number of the vector's balls in a bin. There are $K/L$ balls,
# and each falls into $d$ of the $M$ bins, so the load is
#
# $$
# \lambda = \frac{K d}{L M} .
# $$
#
# A given bin gets each of very many balls with a very small chance. A count of that kind follows
# the **Poisson law**: it equals $k$ with probability $e^{-\lambda} \lambda^k / k!$.
#
# Now stand on a ball and look into one of its bins. The *other* balls fell independently of this
# one, so their number follows the same law. That bin is therefore live, and holds $k$ balls in all,
# with probability
#
# $$
# \rho_k = Q e^{-\lambda} \frac{\lambda^{k-1}}{(k-1)!} .
# $$
#
# The ball has $d$ tries at being alone, so it is a singleton ball with probability
# $q_s = 1 - (1 - \rho_1)^d$. Here are the numbers for the paper's $M = 3.71K$. The package's module
# `theory` has all the formulas of this chapter, and we check ours against it.

# %%
Q, lam = (1 - 0.5**V) * (1 - 0.5**R) ** 2, d / (2 * 3.71)
rho1, rho2 = Q * np.exp(-lam), Q * np.exp(-lam) * lam
q_s = 1 - (1 - rho1) ** d
assert np.isclose(q_s, theory.singleton_fraction(Q, lam, d))
print(f"Q = {Q:.3f}, λ = {lam:.3f}, ρ1 = {rho1:.3f}, ρ2 = {rho2:.3f}, q_s = {q_s:.3f}")

# %% [markdown]
# ## Stage 2: how large is the giant component?
#
# A ball lies in $d \rho_2$ doubletons on average. Such a doubleton is strong if both its balls are
# singleton balls. Each of the two has $d - 1$ other bins in which to be alone, so each qualifies
# with probability
#
# $$
# q_d = 1 - (1 - \rho_1)^{d-1} .
# $$
#
# (The subscripts of $q_s$ and $q_d$ stand for singleton and doubleton.) The number of links at a
# ball is its **degree** in the graph of links. This is not the package's argument `degree`, which
# is $d$. Dividing the links among the singleton balls gives their **mean degree**,
#
# $$
# \theta = \frac{d \rho_2 q_d^2}{q_s} .
# $$
#
# Suppose that the links are thrown at random, each between any two singleton balls. Such a graph is
# called an **Erdős–Rényi graph**, and its degrees follow the Poisson law with mean $\theta$.
#
# Let $\zeta$ be the fraction of its balls in the giant component. A ball is outside the giant just
# when it has no link into it. Its links into the giant are a Poisson count with mean
# $\theta \zeta$, which is zero with probability $e^{-\theta \zeta}$. So
#
# $$
# 1 - \zeta = e^{-\theta \zeta} .
# $$
#
# This has a positive solution only if $\theta > 1$. That is the **first condition** on a design:
# each ball must have more than one link on average.

# %%
q_d = 1 - (1 - rho1) ** (d - 1)
theta, zeta = d * rho2 * q_d**2 / q_s, 1.0
for _ in range(200):
    zeta = 1 - np.exp(-theta * zeta)
assert np.allclose([theta, zeta], [theory.mean_degree(Q, lam, d), theory.giant_fraction(Q, lam, d)])
print(f"θ = {theta:.3f}, ζ = {zeta:.3f}: the giant holds {zeta * q_s:.3f} of the vector's balls")

# %% [markdown]
# ## Stage 3: how far does peeling get?
#
# The giants have coloured a fraction of the balls. To see whether peeling colours the rest, take
# one ball and one of its bins. Unfold the graph below them: first the ball's other bins, and then
# their other balls. In a large sparse graph no ball is likely to turn up twice, so this is a
# **tree**, and its branches are independent. Here is the paper's Figure 11, with $d = 4$ and one
# possible state of the balls.

# %% tags=["hide-input"]
# Draw Figure 11.
branches = {-2.2: [True, False], 0.0: [True, True], 2.4: [False, True, False]}
fig, ax = plt.subplots(figsize=(8, 3.3))


def node(ax, x, y, parent, marker, filled=False):
    ax.plot([x, parent], [y, min(y + 1, 3)], color="0.4", linewidth=1, zorder=1)
    ax.plot(x, y, marker, ms=15, mec="0.2", mfc=style.COLORS[0] if filled else "white")


node(ax, 0, 3, 0, "s")
node(ax, 0, 2, 0, "o", filled=any(map(all, branches.values())))
for x, balls in branches.items():
    node(ax, x, 1, 0, "s", filled=all(balls))
    for i, filled in enumerate(balls):
        node(ax, x + 0.7 * (i - (len(balls) - 1) / 2), 0, x, "o", filled)
for height, text in enumerate([
    "their other balls, each\nuncoloured with chance $p_j$",
    "its $d - 1$ other bins; one resolves the ball\nif it is live and its other balls are coloured",
    "one ball, uncoloured with chance $p_{j+1}$",
    "a bin that waits for this ball",
]):  # fmt: skip
    ax.text(3.7, height, text, va="center")
ax.set(xlim=(-3, 9), ylim=(-0.4, 3.3))
ax.axis("off")
leaves = [{"bin": i, "coloured": c} for i, balls in enumerate(branches.values()) for c in balls]
chapter.save("fig11", leaves, fig)
plt.show()

# %% [markdown]
# The middle bin resolves our ball. Peel off its two coloured balls, and ours is left as a singleton
# of their colour. If each ball is still uncoloured with probability $p$, a bin does this with
# probability
#
# $$
# \sum_{k \ge 2} \rho_k (1 - p)^{k-1} = Q (e^{-\lambda p} - e^{-\lambda}) .
# $$
#
# The sum starts at 2, because a bin that holds our ball alone says nothing of its colour. The ball
# stays uncoloured if all $d - 1$ bins fail. So each round of peeling turns $p$ into
#
# $$
# f(p) = [1 - Q (e^{-\lambda p} - e^{-\lambda})]^{d-1} .
# $$
#
# This is the **recursion**. It starts from what the giants leave, $p_2 = 1 - \zeta q_s$, and goes
# on with $p_{j+1} = f(p_j)$. (The numbering is the paper's: $p_3$ is what the first round leaves.)
# The argument `printed` is for later.


# %%
def f(p, lam):
    return (1 - Q * (np.exp(-lam * p) - np.exp(-lam))) ** (d - 1)


def recursion(lam, steps=8, printed=False):
    """The uncoloured fractions p_2, p_3, ..."""
    zeta = theory.giant_fraction(Q, lam, d, printed=printed)
    p = [1 - zeta * theory.singleton_fraction(Q, lam, d)]
    while len(p) < steps:
        p.append(f(p[-1], lam))
    return np.array(p)


assert np.isclose(f(0.5, lam), theory.recursion(0.5, Q, lam, d))
print(" → ".join(f"{p:.2g}" for p in recursion(lam, steps=6)))

# %% [markdown]
# After three rounds, only a few balls in a million are left. The same steps make a staircase
# between the curve $f$ and the diagonal. Move the slider to change the number of bins. The strip
# below it has three of its frames.


# %% tags=["hide-input"]
# Make the slider.
def staircase(ax, c):
    p, load = np.linspace(0, 1, 200), d / (2 * c)
    path = recursion(load, steps=60)
    stairs = np.repeat(path, 2)
    ax.plot(p, p, color=style.UNCOLORED, linewidth=1)
    ax.plot(p, f(p, load), color=style.THEORY)
    ax.plot(stairs[:-1], stairs[1:], color=style.COLORS[0], linewidth=1)
    ax.plot(path[0], path[0], "o", color=style.COLORS[0])
    degree, slope = theory.mean_degree(Q, load, d), theory.slope(Q, load, d)
    ax.set_title(f"M = {c}K\nθ = {degree:.2f}, f′(1) = {slope:.2f}")
    ax.set(xlabel="uncoloured fraction, p", ylabel="one round later, f(p)", aspect="equal")


def one_design(c):
    fig, ax = plt.subplots(figsize=(4.5, 4.2))
    staircase(ax, c)
    return fig


book.slider(one_design, [1.8, 2.2, 2.6, 2.9, 3.0, 3.1, 3.3, 3.71, 5, 8, 16, 30], "M / K")

# %% tags=["hide-input"]
# Draw three frames of the slider.
fig, axes = plt.subplots(1, 3, figsize=(9, 3.4), sharey=True)
for ax, c in zip(axes, (1.8, 3.1, 3.71), strict=True):
    staircase(ax, c)
    ax.label_outer()
plt.show()

# %% [markdown]
# The dot is the start, $p_2$. The two ends of the curve decide what follows.
#
# **Near $p = 1$.** Since $f(1) = 1$, the recursion cannot start from nothing. It leaves the corner
# only if the curve dips under the diagonal there, which it does not in the first frame. That is the
# **second condition**:
#
# $$
# f'(1) = (d - 1) Q \lambda e^{-\lambda} > 1 .
# $$
#
# It says that one coloured ball must bring in more than one other.
#
# **Near $p = 0$.** Since $f(0) > 0$, the staircase stops just short of zero, at a point $p^\ast$
# where $f(p^\ast) = p^\ast$. This is the **error floor**. It is made of balls that never share a
# live bin with another ball of their colour. It is too low to see in the strip, but it shows at the
# far right of the slider.
#
# ## Do real runs agree?
#
# The decoder's `history` has its running totals after each stage: the balls `found`, the balls
# `coloured`, and in `parts` the pairs that it has read. We turn them into the fractions that we
# predicted.


# %%
def watch(rng, n, K, c):
    design, truth, y, _ = experiment(rng, n, K, c)
    result = mc.decode(design, y, method="paper")
    singles, doubles, giants, *rounds, _ = result.history
    coloured = [stage.coloured for stage in (giants, *rounds)]
    return {
        "success": mc.score(result, truth).exact,
        "singleton balls": singles.found / K,
        "mean degree": 2 * (doubles.parts - singles.parts) / max(singles.found, 1),
        "giant components": giants.coloured / K,
    } | {f"p{j + 2}": 1 - coloured[min(j, len(coloured) - 1)] / K for j in range(8)}


grid = {"n": [n], "K": [sparsity], "c": [3.71, 3.1]}  # c is M / K
large = chapter.table("large", watch, grid, trials=trials, seed=seed).set_index("c")

# %% tags=["hide-cell"]
# The quick run, beside the predictions.
names = ["singleton balls", "mean degree", "giant components"]
later = ["p3", "p4", "p5"]
agreement = pd.DataFrame(
    {
        "predicted": [q_s, theta, zeta * q_s, *recursion(lam)[1:4]],
        "measured": large.loc[3.71, names + later].astype(float).to_numpy(),
    },
    index=pd.Index(names + [f"uncoloured after round {k}" for k in (1, 2, 3)], name="quantity"),
)
chapter.save("density_evolution_stages", agreement)
agreement.map("{:.3g}".format)

# %% [markdown]
# At full size, with $K = 100{,}000$, $M = 3.71K$ and 100 runs:
#
# <!-- table density_evolution_stages: quantity; predicted; measured -->
#
# | quantity | predicted | measured |
# | --- | --- | --- |
# | singleton balls | 0.752 | 0.752 |
# | mean degree | 1.90 | 1.89 |
# | giant components | 0.576 | 0.584 |
# | uncoloured after round 1 | 0.0477 | 0.0353 |
# | uncoloured after round 2 | 3.48e-05 | 1.26e-05 |
# | uncoloured after round 3 | 5.12e-06 | 2.10e-06 |
#
# <!-- end -->
#
# A few lines of probability predict the first two stages to a percent or two, and follow peeling
# down through five orders of magnitude. At full size, peeling is a little ahead of the prediction.
# (The last rows stand for only a few balls per run, so a quick run can fall on either side.)
# We shall see why it is ahead, but first we put the predictions to use.
#
# ## The cheapest design
#
# A design costs $m = (2R + V) M$ measurements, so we can now search for the cheapest one that
# works. The paper asks for three things:
#
# - a mean degree above **2**, which is twice what a giant needs;
# - a slope $f'(1)$ above 1;
# - an error floor of at most $10^{-5}$.
#
# `theory.best_parameters` tries every $d$, $R$ and $V$, with $M/K$ in steps of 0.01. It uses the
# paper's own formula for the mean degree, which is slightly larger than ours. At $M = 3.71K$ it
# gives 2.003, where we found 1.895.

# %%
best = {L: theory.best_parameters(L) for L in (2, 3, 4)}
for L, plan in best.items():
    print(f"L = {L}: d = {plan.degree}, R = {plan.repeats}, V = {plan.verifications}, ", end="")
    print(f"M = {plan.bins_per_nonzero}K, so m = {plan.measurements_per_nonzero}K")

# %% [markdown]
# These are the designs of the paper's Table II, and the last numbers are the constants $C$ of its
# Table I, in $m = CK$. Its Table V repeats the search for each $d$ from 11 to 18. The folded cell
# compares all of them with the printed values.

# %% tags=["hide-input"]
# Repeat the search of Table V, and compare it with the paper's numbers.
PRINTED = {  # for each L, the rows p* / 1e-6, M / K, R, V and m / K
    2: [[6.7, 8.7, 1.9, 3.1, 5.1, 1.6, 0.5, 7.4],
        [2.95, 3.17, 3.23, 3.46, 3.71, 3.78, 3.86, 4.37],
        [4, 4, 4, 3, 3, 3, 3, 3], [4, 3, 3, 4, 3, 3, 3, 2],
        [35.4, 34.87, 35.53, 34.6, 33.39, 34.02, 34.74, 34.96]],
    3: [[4.4, 5.2, 2.7, 9.2, 8.8, 2.8, 6.2, 2.3],
        [1.94, 2.08, 2.17, 2.39, 2.52, 2.56, 2.76, 2.81],
        [7, 6, 6, 5, 5, 5, 5, 5], [7, 7, 6, 6, 5, 5, 4, 4],
        [40.74, 39.52, 39.06, 38.24, 37.80, 38.4, 38.64, 39.34]],
    4: [[7.8, 8.7, 8.1, 5.6, 4.2, 3.3, 4.0, 5.0],
        [1.48, 1.59, 1.68, 1.76, 1.85, 1.93, 2.04, 2.16],
        [9, 9, 8, 8, 7, 7, 7, 6], [11, 8, 8, 7, 8, 7, 6, 7],
        [42.92, 41.34, 40.32, 40.48, 40.7, 40.53, 40.8, 41.04]],
}  # fmt: skip
index = pd.MultiIndex.from_product([PRINTED, range(11, 19)], names=["L", "d"])
columns = ["p* / 1e-6", "M/K", "R", "V", "m/K"]
paper = pd.DataFrame(np.hstack(list(PRINTED.values())).T, index, columns).astype(
    {"R": int, "V": int}
)


def search(L, **options):
    choice = theory.best_parameters(L, **options)
    values = [1e6 * choice.error_floor, *choice[1:4], choice.measurements_per_nonzero]
    return {"L": L, "d": choice.degree} | dict(zip(columns, values, strict=True))


ours = pd.DataFrame([search(L, degree=degree) for L, degree in index]).set_index(["L", "d"])
table5 = ours.join(paper.add_suffix(", paper"))
chapter.save("table5", table5)
table2 = table5.loc[ours.groupby("L")["m/K"].idxmin()]
chapter.save("table2", table2)
chapter.save("table1", table2.filter(regex=r"p\*|m/K").droplevel("d"))
gap = (ours - paper).abs()
same = (gap[columns[1:]] < 1e-9).all(axis=1) & (gap[columns[0]] < 0.1)
print(f"{same.sum()} of the {len(same)} designs of Table V agree in M/K, R, V and m/K.")
print(f"The largest difference in p* is {gap[columns[0]].max():.2f}e-6.")
table2.round(2)

# %% [markdown]
# ### The price of a lower floor
#
# The floor is close to $f(0) = [1 - Q(1 - e^{-\lambda})]^{d-1}$. If we raise $d$ and $M$ together,
# the load stays the same and the floor falls exponentially. So the constant $C$ should grow no
# faster than $\log(1/p^\ast)$.

# %% tags=["hide-input"]
# Search at each floor, and draw the cost.
cost = pd.DataFrame(
    [search(L, error_floor=floor) | {"target": floor} for L in PRINTED for floor in sorted(floors)]
)
cost["digits"] = -np.log10(cost.target)
fig, ax = plt.subplots()
for i, (L, mine) in enumerate(cost.groupby("L")):
    ax.plot(mine.digits, mine["m/K"], marker=style.MARKERS[i], label=f"L = {L}")
ax.set(
    xlabel=r"digits of reliability asked for, $\log_{10}(1 / p^*)$",
    ylabel="measurements per non-zero, C",
    ylim=(0, None),
)
ax.legend(loc="lower right")
chapter.save("cost_of_floor", cost, fig)
book.preview(fig)

# %% [markdown]
# ![The cost of a design against its error floor](../figures/cost_of_floor.png)
#
# Each further digit of reliability adds only a little. The curves are flatter on the left, because
# there the giant component sets the price, and the floor does not.
#
# ## A closer look
#
# You now have the whole method, and can go on to the lessons. This section refines the paper's
# formulas, and then tests the assumptions behind its proof.
#
# ### The paper's $q_d$ is a little too large
#
# In stage 2 we needed the chance that a ball of a *given* doubleton is a singleton ball, and our
# $q_d$ is that chance. The paper uses the chance for a ball that is in *some* doubleton, which is
# larger:
#
# $$
# \frac{1 - (1 - \rho_1)^d - (1 - \rho_2)^d + (1 - \rho_1 - \rho_2)^d}{1 - (1 - \rho_2)^d} .
# $$
#
# In `theory`, `printed=True`
# selects the paper's formula. The search above used it, since the paper's tables rest on it.
#
# ### The links are not quite random
#
# A ball has only $d$ bins, and being a singleton uses one of them up. So its degree is not exactly
# Poisson. We can do without that assumption, by following the links outwards from one ball as they
# branch into a tree.
#
# Suppose that each bin of a ball, independently, ties it to the giant with probability $a$. With
# $k$ bins to use, the ball is a singleton ball and is tied to the giant with probability
#
# $$
# g_k(a) = 1 - (1 - a)^k - (1 - \rho_1)^k + (1 - \rho_1 - a)^k .
# $$
#
# The four terms are 1, less the chance of no tie, less the chance of never being alone, plus the
# chance of both. (One bin cannot be a singleton and a tie at once.)
#
# A bin makes such a tie if it is a doubleton whose other ball does the same with its $d - 1$ other
# bins. So $a = \rho_2 \, g_{d-1}(a)$, and the giant holds a fraction $g_d(a)$ of the balls. We call
# this the **exact giant**. In the code, `edge_fraction` is $\rho_k$.


# %%
def g(a, k, rho1):
    return 1 - (1 - a) ** k - (1 - rho1) ** k + (1 - rho1 - a) ** k


def exact_giant(lam):
    rho1, rho2 = theory.edge_fraction(1, Q, lam), theory.edge_fraction(2, Q, lam)
    a = rho2
    for _ in range(2000):
        a = rho2 * g(a, d - 1, rho1)
    return g(a, d, rho1)


assert np.isclose(exact_giant(lam), theory.giant_balls(Q, lam, d))


# %% tags=["hide-cell"]
# The quick run: the three predictions of the first stages, and the giant against M.
def predictions(lam, printed):
    single = theory.singleton_fraction(Q, lam, d)
    giant = single * theory.giant_fraction(Q, lam, d, printed=printed)
    return [single, theory.mean_degree(Q, lam, d, printed=printed), giant]


check = pd.DataFrame(
    {
        "as printed": predictions(lam, printed=True),
        "corrected": predictions(lam, printed=False),
        "tree": [q_s, theta, exact_giant(lam)],
        "measured": large.loc[3.71, names].astype(float).to_numpy(),
    },
    index=pd.Index(names, name="quantity"),
)
chapter.save("initial_fractions", check)

grid = {"n": [n], "K": [sparsity // 10], "c": [2.5, 2.75, 2.9, 3.0, 3.1, 3.25, 3.5, 3.71, 4.0, 4.5]}
curve = chapter.table("curve", watch, grid, trials=trials, seed=seed)
curve = curve[["K", "c", "trials", *names]].assign(tree=exact_giant(d / (2 * curve.c)))

c = np.linspace(2.4, 4.6, 300)
single, _, corrected = predictions(d / (2 * c), printed=False)
fig, ax = plt.subplots(figsize=(7.5, 3.8))
ax.plot(c, single, color=style.UNCOLORED, label="singleton balls, theory")
ax.plot(curve.c, curve["singleton balls"], "s", color=style.UNCOLORED, label="the same, measured")
ax.plot(
    c,
    predictions(d / (2 * c), True)[2],
    ":",
    color=style.COLORS[5],
    label="giant, the paper's $q_d$",
)
ax.plot(c, corrected, "--", color=style.COLORS[2], linewidth=1, label="giant, our $q_d$")
ax.plot(c, exact_giant(d / (2 * c)), color=style.THEORY, linewidth=1, label="exact giant")
ax.plot(curve.c, curve["giant components"], "o", color=style.COLORS[0], label="giant, measured")
ax.axvline(c[np.argmax(predictions(d / (2 * c), False)[1] > 1)], color="0.85", zorder=0)
ax.set(
    xlabel="bins per non-zero, M / K", ylabel="fraction of all balls", title=f"K = {curve.K[0]:,}"
)
ax.legend(loc="lower right")
chapter.save("giant_component", curve, fig)
book.preview(fig)

# %% [markdown]
# ![The singleton balls and the giant component against M](../figures/giant_component.png)
#
# The giant appears just after the mean degree passes 1, at the vertical line, and then grows fast.
# At $M = 3.71K$, the runs side with both corrections:
#
# <!-- table initial_fractions: quantity; as printed = the paper's q_d; corrected = our q_d; tree =
# exact giant; measured -->
#
# | quantity | the paper's q_d | our q_d | exact giant | measured |
# | --- | --- | --- | --- | --- |
# | singleton balls | 0.752 | 0.752 | 0.752 | 0.752 |
# | mean degree | 2.00 | 1.90 | 1.90 | 1.89 |
# | giant components | 0.600 | 0.576 | 0.585 | 0.584 |
#
# <!-- end -->
#
# ### The recursion against the paper's own peeling
#
# The paper colours one ball at a time. In a round, a ball is coloured if some live bin holds it and
# other balls, all of them coloured already. That needs no measurements, so we run it on the graph
# alone, starting from the true giant.


# %%
def colour_singly(live, bins, coloured, steps=8):
    """The uncoloured fractions p_2, p_3, ... of one vector. `bins` has a row for each ball."""
    shared = live & (np.bincount(bins.ravel(), minlength=len(live)) > 1)
    for _ in range(steps):
        yield 1 - coloured.mean()
        waiting = np.bincount(bins[~coloured].ravel(), minlength=len(live))
        coloured = coloured | (shared & (waiting == 1))[bins].any(axis=1)


# %% [markdown]
# The table below shows that this process lags a little behind the recursion. The recursion treats
# the giant as a random set of balls. But the giant has already taken every singleton ball that a
# doubleton ties to it, so the first round has fewer easy gains.
#
# ### Our decoder is faster than the recursion
#
# Chapter 5's decoder pulls ahead of the recursion, for two reasons.
#
# 1. A small component is already known to have one colour. When peeling reaches any of its balls,
#    our decoder colours all of it in the same round. It ends with the same balls, but sooner.
# 2. The recursion follows an edge, and so gives a ball $d - 1$ bins. That is right for a ball on
#    its way to help a bin, but a ball that we count has all $d$.
#
# The tree lets us allow for both. In each round, a bin ties a ball to the colour if it resolves the
# ball by peeling, or if it links the ball to a singleton ball that is coloured in this same round.
#
# Let $u$ be the chance that a ball with $d - 1$ bins is coloured, and $s$ the chance that it is a
# singleton ball as well. Primes mark their values after the round. A bin resolves a ball with
# probability $a_0 = Q(e^{-\lambda (1 - u)} - e^{-\lambda})$, as before, and the new links add to
# that:
#
# $$
# a = a_0 + \rho_2 (s' - s), \qquad s' = g_{d-1}(a) .
# $$
#
# Any other ball has no links, so it is coloured if it is never alone and some bin resolves it:
#
# $$
# u' = s' + (1 - \rho_1)^{d-1} - (1 - \rho_1 - a_0)^{d-1} .
# $$
#
# The same formulas with $d$ bins give the fraction that we count. In the code, $u$, $s$, $a_0$ and
# $a$ are `coloured`, `singles`, `peeled` and `tied`.


# %%
def decoder_recursion(lam, steps=8):
    """The uncoloured fractions p_2, p_3, ... of a decoder that colours whole components."""
    rho1, rho2 = theory.edge_fraction(1, Q, lam), theory.edge_fraction(2, Q, lam)
    coloured = singles = 0.0  # with d - 1 bins: all coloured balls, and the singleton ones
    for _ in range(steps):
        peeled = Q * (np.exp(-lam * (1 - coloured)) - np.exp(-lam))
        before, singles = singles, 1.0
        for _ in range(2000):
            tied = peeled + rho2 * (singles - before)
            singles = g(tied, d - 1, rho1)
        # A ball that is no singleton ball has no links, so only peeling can reach it.
        others = {k: (1 - rho1) ** k - (1 - rho1 - peeled) ** k for k in (d - 1, d)}
        coloured = singles + others[d - 1]
        yield 1 - g(tied, d, rho1) - others[d]


# %% tags=["hide-cell"]
# The quick run: both recursions under the large runs.
def the_papers_peeling(design, truth, labels):
    single, edges = ball_graph(design, truth, labels, 0)
    component = components_of(single, edges)[1]
    giant = component == np.bincount(component, single).argmax()
    live, bins = live_bins(design, labels, 0), design.bins_of(truth[[0]].indices)
    return list(colour_singly(live, bins, giant))


def singly_trial(rng, n, K, c):
    design, truth, _, labels = experiment(rng, n, K, c)
    fractions = the_papers_peeling(design, truth, labels)
    return {"success": True} | {f"p{j + 2}": p for j, p in enumerate(fractions)}


grid = {"n": [n], "K": [sparsity], "c": [3.71, 3.1]}
singly = chapter.table("singly", singly_trial, grid, trials=trials, seed=seed).set_index("c")

steps = np.arange(2, 10)
rounds = pd.DataFrame(index=pd.Index(steps, name="j"))
fig, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True)
for ax, c in zip(axes, large.index, strict=True):
    series = {
        "theory": theory.evolution(Q, d / (2 * c), d, len(steps) - 1),
        "measured": large.loc[c, [f"p{j}" for j in steps]].to_numpy(float),
        "as printed": recursion(d / (2 * c), printed=True),
        "decoder": list(decoder_recursion(d / (2 * c))),
    }
    for name, values in series.items():
        rounds[f"{name}, {c}K"] = values
    seen, alone = series["measured"] > 0, singly.loc[c, [f"p{j}" for j in steps]].to_numpy(float)
    ax.semilogy(steps, series["theory"], "--", color=style.THEORY, label="the paper's recursion")
    ax.semilogy(steps, series["decoder"], color=style.THEORY, lw=1, label="our recursion")
    ax.plot(steps[alone > 0], alone[alone > 0], "s", mfc="none", ms=9, label="the paper's peeling")
    ax.plot(steps[seen], series["measured"][seen], "o", label="our decoder")
    ax.set(
        title=f"M = {c}K",
        xlabel="j (2 is the giants, 3 is round 1)",
        ylabel="uncoloured fraction, $p_j$",
    )
    ax.label_outer()
axes[0].legend()
for c in large.index:
    rounds[f"singly, {c}K"] = singly.loc[c, [f"p{j}" for j in steps]].to_numpy(float)
first = rounds.filter(regex="theory|measured")
chapter.save("density_evolution", first.join(rounds.drop(columns=first.columns)), fig)
book.preview(fig)

# %% [markdown]
# ![The uncoloured fraction after each round](../figures/density_evolution.png)
#
# Both recursions start from the exact giant. Here is the right panel, where $M = 3.1K$.
#
# <!-- table density_evolution if j <= 6: j; theory, 3.1K = the paper's recursion; singly, 3.1K =
# the paper's peeling; decoder, 3.1K = our recursion; measured, 3.1K = our decoder -->
#
# | j | the paper's recursion | the paper's peeling | our recursion | our decoder |
# | --- | --- | --- | --- | --- |
# | 2 | 0.867 | 0.868 | 0.867 | 0.869 |
# | 3 | 0.725 | 0.742 | 0.664 | 0.669 |
# | 4 | 0.444 | 0.481 | 0.257 | 0.266 |
# | 5 | 0.0746 | 0.115 | 0.00593 | 0.00823 |
# | 6 | 6.17e-05 | 0.00101 | 1.18e-06 | 1.30e-06 |
#
# <!-- end -->
#
# Each process stays near its own recursion, and all end at nearly the same floor. So the paper's
# recursion is a sound way to choose a design.
#
# ### A design point is not a threshold
#
# The paper's search asked for twice the mean degree that a giant needs. That margin suits a $K$ of
# a few hundred, where its constants $C$ are just the place at which recovery becomes reliable. To
# find the threshold for a very large $K$, we ask only that the exact giant exists, and search over
# all designs again.

# %% tags=["hide-input"]
# Search again, with no margin.
limit = pd.DataFrame([search(L, margin=1, printed=False) for L in PRINTED]).set_index("L")
limit["Table I"] = table2["m/K"].droplevel("d")
limit["margin"] = limit["Table I"] / limit["m/K"]
chapter.save("threshold", limit)
limit[["m/K", "Table I", "margin"]].round(2).set_axis(
    ["threshold, m/K", "the paper's C", "their ratio"], axis=1
)

# %% [markdown]
# [Chapter 7](07_noiseless_experiments.ipynb) measures where real runs become reliable.
#
# ### Three assumptions of the proof
#
# Our derivation leant on three things, which the paper states as lemmas about a large $K$.
#
# 1. **The graph is tree-like.** The chance that a neighbourhood of fixed depth has a cycle falls
#    about as $1/K$. The paper cites this from earlier work.
# 2. **Runs concentrate.** The uncoloured fraction of a single run is close to the recursion's.
# 3. **Small components stay small.** Apart from the giant, they have at most a constant times
#    $\log K$ balls, which is written $O(\log K)$.
#
# We can test each directly. Depth 1 is the tree of Figure 11, and depth 2 unfolds each of its
# leaves once more.


# %%
def is_tree(graph, ball, depth):
    """Whether no ball or bin turns up twice, when we unfold the graph below one of its edges."""
    bins_of, balls_in = graph
    edges = [(ball, bins_of[ball][0])]
    seen = [("ball", ball), ("bin", bins_of[ball][0])]
    for _ in range(depth):
        down = [(b, bin) for b, above in edges for bin in bins_of[b] if bin != above]
        edges = [(other, bin) for b, bin in down for other in balls_in(bin) if other != b]
        seen += [("bin", bin) for _, bin in down] + [("ball", b) for b, _ in edges]
    return len(seen) == len(set(seen))


# %% tags=["hide-cell"]
# The quick run: cycles, the scatter of runs and the small components, at three values of K.
def assumptions(rng, n, K):
    design, truth, _, labels = experiment(rng, n, K, 3.71)
    bins = design.bins_of(truth[[0]].indices)
    order = np.argsort(bins, axis=None)
    starts = np.searchsorted(bins.ravel()[order], np.arange(design.bins + 1))
    graph = bins, lambda bin: order[starts[bin] : starts[bin + 1]] // d
    sizes = np.bincount(components_of(*ball_graph(design, truth, labels, 0))[1])
    p3 = the_papers_peeling(design, truth, labels)[1]
    outcome = {"success": True, "p3": p3, "squared": p3**2, "second": np.sort(sizes)[-2]}
    for depth, count in {1: 200, 2: 10}.items():
        trees = [is_tree(graph, ball, depth) for ball in rng.choice(len(bins), count)]
        outcome[f"cycle {depth}"] = 1 - np.mean(trees)
    return outcome


grid = {"n": [n], "K": [max(sparsity // 100, 200), max(sparsity // 10, 500), sparsity]}
lemmas = chapter.table("lemmas_singly", assumptions, grid, trials=trials, seed=seed)
lemmas["scatter"] = (lemmas.squared - lemmas.p3**2).clip(lower=0) ** 0.5
# Outside its giant, an Erdős–Rényi graph has this mean degree, and components of this size.
outside = theta * (1 - zeta)
lemmas["bound"] = np.log(lemmas.K / 2) / (outside - 1 - np.log(outside))
lemmas["lag"] = lemmas.p3 - theory.evolution(Q, lam, d, 1)[1]
lemmas = lemmas[["K", "trials", "cycle 1", "cycle 2", "scatter", "second", "bound", "lag"]]
chapter.save("lemmas", lemmas)

# %% [markdown]
# At full size:
#
# <!-- table lemmas: K; cycle 1 = cycle, depth 1; cycle 2 = cycle, depth 2; scatter = scatter of p₃;
# lag = p₃ less its prediction; second = second largest -->
#
# | K | cycle, depth 1 | cycle, depth 2 | scatter of p₃ | p₃ less its prediction | second largest |
# | --- | --- | --- | --- | --- | --- |
# | 1000 | 0.489 | 1 | 0.0328 | 0.00981 | 6.06 |
# | 10,000 | 0.0646 | 1 | 0.00808 | 0.00729 | 10.85 |
# | 100,000 | 0.00640 | 0.987 | 0.00275 | 0.00811 | 16.57 |
#
# <!-- end -->
#
# The chance of a cycle falls as promised. The scatter, which is the standard deviation between
# runs, shrinks too, but the first round's small lag behind the recursion stays. The second largest
# component of a vector gains only a few balls each time that $K$ grows tenfold.
#
# But look at depth 2. With $d = 15$ such a neighbourhood has some 800 balls, and it has a cycle
# even at $K = 100{,}000$. The recursion still works there, because a few cycles spoil only a few of
# its many branches. The proof needs a far larger $K$ than the prediction does.

# %% [markdown]
# ## Lessons
#
# - One vector sees a design through $d$ and two numbers: the chance $Q$ that a bin is live, and
#   the load $\lambda$.
# - Reliable recovery needs three things. A mean degree above 1 seeds the colours, a slope above 1
#   spreads them, and a low floor finishes the job.
# - None of these involves $n$, and $K$ enters only through $M/K$. That is why $m = CK$.
# - The paper's tables follow exactly from its formulas. They include a margin, so a large $K$
#   needs less.
#
# ## Exercises
#
# **1.** Which load makes peeling spread fastest? What is the least $d$ that can meet the second
# condition with $L = 2$ and $R = V = 3$?
#
# <details><summary>Solution</summary>
#
# $\lambda e^{-\lambda}$ is largest at $\lambda = 1$, where it is $1/e$. So we need $d > 1 + e/Q$.
# So $d = 6$ is the least.
#
# ```python
# print(f"d must exceed {1 + np.e / Q:.2f}")
# ```
#
# ```text
# d must exceed 5.06
# ```
#
# </details>
#
# **2.** Why does $L = 4$ cost so little more than $L = 2$, although each vector gets only half as
# many of the measurements?
#
# <details><summary>Solution</summary>
#
# To keep $Q$, the repeats $R$ and $V$ must grow roughly in proportion to $L$. But each vector has
# only $K/L$ balls, so the same load needs $1/L$ times the bins. In $m = (2R + V) M$ the two nearly
# cancel: every bin serves all the vectors at once.
#
# </details>
#
# **3.** Keep Table II's design for $L = 2$, but let one vector be drawn only 30% of the time. Which
# condition suffers most?
#
# <details><summary>Solution</summary>
#
# The slope stays just above 1, but the mean degree falls
# well below it, since it depends on $Q$ through both $\rho_2$ and $q_d$. The rare vector has no
# giant. Given `weights=[0.7, 0.3]`, `mc.NoiselessDesign` plans more repeats.
#
# ```python
# rare = theory.pair_probability(0.3, R, V)
# print(f"mean degree: {theory.mean_degree(rare, lam, d):.2f}")
# print(f"slope: {theory.slope(rare, lam, d):.2f}")
# ```
#
# ```text
# mean degree: 0.45
# slope: 1.06
# ```
#
# </details>
#
# **Next:** [7. The noiseless experiments](07_noiseless_experiments.ipynb) tests these predictions
# at the sizes that one meets in practice.

# %% [markdown]
# ## Appendix: verdicts
#
# [The reproduction page](../docs/reproduction.md) scores the paper's claims on the full-size run.
# The folded cell holds this chapter's rules.

# %% tags=["hide-input"]
# Apply the same rules to this run.
robust = best[2].degree == 15 and best[2].bins_per_nonzero == 3.71  # Table III repeats these
theirs = paper.loc[paper.groupby("L")["m/K"].idxmin()]
off = (check.measured / check["as printed"] - 1).abs()


def largest_gaps(formula, process):
    pairs = [(rounds[f"{formula}, {c}K"], rounds[f"{process}, {c}K"]) for c in large.index]
    return [(predicted - measured).abs().max() for predicted, measured in pairs]


paper_gaps, our_gaps = largest_gaps("theory", "singly"), largest_gaps("decoder", "measured")
distance = np.hypot(lemmas.scatter, lemmas.lag).to_numpy()  # root mean square, from the recursion
two = cost[cost.L == 2]["m/K"]
per_digit = cost.assign(each=cost["m/K"] / cost.digits).groupby("L").each.diff().dropna()


def formula(item, claim, name, place, words, note=""):
    return Claim(
        item,
        claim,
        place=place,
        paper=words,
        rule="At Table II's design, runs are within 1% of the formula; within 10% is partly.",
        ours=f"{check.at[name, 'measured']:.3f}, against its {check.at[name, 'as printed']:.3f}.",
        holds=[off[name] < 0.01, off[name] < 0.1],
        note=note,
    )


def falls(values, factor):
    """Whether each tenfold K divides the values by this much."""
    return bool(np.all(np.asarray(values)[1:] <= np.asarray(values)[:-1] / factor))


at_K = f"at $K$ = {listed(lemmas.K, ',d')}"
claims = [
    Claim(
        "The tables of designs",
        "A search by density evolution gives them.",
        place="Tables I, II, III and V",
        paper="“the optimal number of measurements we need is $33.39K$, $37.80K$, and $40.32K$”",
        rule=r"Every $M/K$, $R$, $V$ and best $d$ is the same, and $p^\ast$ within $10^{-7}$.",
        ours=f"{same.sum()} of {len(paper)} designs agree.",
        holds=[same.all(), theirs.index.equals(table2.index) and robust],
    ),
    formula(
        "Singleton balls",
        "A fraction $q_s$ of the balls are singleton balls.",
        names[0],
        "Lemma 2",
        r"“highly concentrated around $K_\ell q_s$”",
    ),
    formula(
        "Strong doubletons",
        "The links give the singleton balls this mean degree.",
        names[1],
        "Lemma 3",
        r"“the number of edges is highly concentrated around $M \nu_\ell$”",
        f"That is the mean degree. The corrected $q_d$ gives {theta:.3f}.",
    ),
    formula(
        "Giant components",
        r"They hold a fraction $\zeta q_s$ of the balls.",
        names[2],
        "Lemma 4",
        r"The giant is within any $\delta$ of the fraction $\zeta q_s$.",
        f"At $M = 3.1K$, {large.at[3.1, names[2]]:.3f} against "
        f"{1 - rounds.at[2, 'as printed, 3.1K']:.3f}.",
    ),
    Claim(
        "Small components",
        r"All other components have $O(\log K)$ balls.",
        place="Lemma 4",
        paper=r"“other connected components … are of sizes $O(\log(K_\ell))$”",
        rule="The second largest is on average below the Erdős–Rényi bound.",
        ours=f"{listed(lemmas.second, '.0f')} balls {at_K}, against {listed(lemmas.bound, '.0f')}.",
        holds=lemmas.second < lemmas.bound,
    ),
    Claim(
        "The recursion",
        "It gives the mean uncoloured fraction after each round.",
        place="Appendix A",
        paper="“the probability that at the $j$th iteration … a ball … is not recovered”",
        rule="From the true giant, colouring balls singly, every round is within 0.02 of it, at "
        "$M = 3.71K$ and at $3.1K$.",
        ours=f"The largest gaps are {listed(paper_gaps, '.3f')}.",
        holds=[gap < 0.02 for gap in paper_gaps],
    ),
    Claim(
        "Concentration",
        "The uncoloured fraction of a run is close to the recursion's.",
        place="Lemma 7",
        paper=r"“the number of uncolored balls … is concentrated around $K_\ell p_T$”",
        rule="After one round, each tenfold $K$ halves the scatter of runs, and also their "
        "distance from $p_T$.",
        ours=f"Scatters of {listed(lemmas.scatter, '.2g')}, but distances of "
        f"{listed(distance, '.2g')}, {at_K}.",
        holds=[falls(lemmas.scatter, 2), falls(distance, 2)],
    ),
    Claim(
        "The tree-like lemma",
        "A neighbourhood of fixed depth has a cycle with a chance of about $1/K$.",
        place="Lemma 5",
        paper="It is cited from the PhaseCode paper.",
        rule="At depth 1 the chance falls at least fivefold with each tenfold $K$.",
        ours=f"A cycle at depth 1 has a chance of {listed(lemmas['cycle 1'], '.2g')}, {at_K}.",
        holds=[falls(lemmas["cycle 1"], 5)],
        note=f"At depth 2 it is still {lemmas['cycle 2'].iloc[-1]:.2f} at the largest $K$.",
        kind="cited",
    ),
    Claim(
        "Cost of the floor",
        "C grows no faster than log(1/p*).",
        place="Section II-A",
        paper=r"$C = O(\log(1/p^\ast))$",
        rule="For L = 2, 3 and 4, C over the number of digits never rises as the floor falls.",
        ours=f"For L = 2, C goes from {two.min():.1f} to {two.max():.1f} "
        f"as p* goes from {max(floors):g} to {min(floors):g}.",
        holds=[(per_digit >= 0).all()],  # the rows run from the lowest floor up
        note="This follows from the formulas alone, and no run could contradict it.",
        kind="construction",
    ),
    Claim(
        "Our recursion",
        "It follows a decoder that colours whole components.",
        paper="",
        rule="It is within 0.02 of the runs at every step, at M = 3.71K and at 3.1K.",
        ours=f"The largest gaps are {listed(our_gaps, '.3f')}.",
        holds=[gap < 0.02 for gap in our_gaps],
        kind="ours",
    ),
]
chapter.verdicts("verdicts_06", claims)

# %% [markdown]
# [← 5. The noiseless decoder](05_noiseless_decoder.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [7. The noiseless experiments →](07_noiseless_experiments.ipynb)
