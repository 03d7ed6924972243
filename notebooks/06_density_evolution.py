# %% [markdown]
# # 6. Density evolution
#
# **The decoder works when it has enough bins. How many is enough?**
#
# Read [the noiseless decoder](05_noiseless_decoder.ipynb) first. We can answer without decoding
# anything, by following a few probabilities through its stages. The method is called **density
# evolution**, and it gives the paper's constants.
#
# We derive each quantity, check it against real runs, and then compute the paper's Tables I, II
# and V. Throughout, the $L$ vectors are equally likely and equally sparse.

# %% tags=["parameters"]
from __future__ import annotations

n: int = 1_000_000_000  # dimension of the large runs
sparsity: int = 100_000  # total non-zeros K of the large runs; the giant's curve uses a tenth
floors: list[float] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]  # error floors whose cost is computed
trials: int = 2  # runs a point
seed: int = 0  # seed of every random draw
output: str = ""  # folder for tables and figures; empty saves nothing
checkpoint: str = ""  # folder for finished trials, to resume from
workers: int = 1  # processes; 0 for all
scheduler: str = ""  # address of a Dask scheduler

# %%
from mixcolor import book

chapter = book.start(globals())

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

import mixcolor as mc
from mixcolor import style, theory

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
# Look at one vector. A bin is **live** for it if it yields that vector's consistent pair: each of
# the three queries drew it at least once. A ball alone in a live bin is a singleton ball. A live
# bin with exactly two balls, both of them singleton balls, is a strong doubleton, and links them.


# %%
def ball_graph(design, truth, labels, vector):
    """Which of a vector's balls are singleton balls, and the links between them."""
    drew = labels.reshape(design.bins, -1) == vector
    live = np.all([asked.any(axis=1) for asked in np.split(drew, [R, 2 * R], axis=1)], axis=0)
    bins = design.bins_of(truth[[vector]].indices)
    members = [np.flatnonzero((bins == bin).any(axis=1)) for bin in np.flatnonzero(live)]
    single = np.isin(np.arange(len(bins)), [balls[0] for balls in members if len(balls) == 1])
    edges = [balls for balls in members if len(balls) == 2 and single[balls].all()]
    return single, np.array(edges, int).reshape(-1, 2)


def draw(ax, single, edges):
    """The balls on a circle, component by component, with the largest in colour."""
    graph = sparse.coo_array((np.ones(len(edges)), edges.T), shape=(len(single),) * 2).tocsr()
    component = csgraph.connected_components(graph, directed=False)[1]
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


# %%
rng = np.random.default_rng(seed)
fig, axes = plt.subplots(1, 3, figsize=(9, 3.2), gridspec_kw={"wspace": 0.12})
for ax, c in zip(axes, (2.2, 3.0, 3.71), strict=True):
    design, truth, y, labels = experiment(rng, 10**9, 60, c)
    graphs = [ball_graph(design, truth, labels, vector) for vector in (0, 1)]
    found = mc.decode(design, y, method="paper").history[0].found
    assert found == sum(single.sum() for single, _ in graphs)  # the decoder agrees
    single, edges = graphs[0]
    size = draw(ax, single, edges)
    ax.set_title(f"M = {c}K")
    print(
        f"M = {c:.2f}K: {single.sum()} singleton balls, {len(edges)} links, {size} in the largest"
    )
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
plt.show()

# %% [markdown]
# These are the thirty balls of the first vector. More bins mean fewer balls in each, so more
# singleton balls and more links. With thirty balls luck plays a large part. With thousands, it
# averages out, and the scraps join into one giant component at a sharp value of $M$. Let us find
# that value.
#
# ## Counting singletons
#
# Two numbers describe a design, as one vector sees it. With $q = 1/L$ the chance that a measurement
# draws this vector, a bin is live with the probability from [chapter 2](02_summation_check.ipynb),
#
# $$
# Q = [1 - (1 - q)^V] [1 - (1 - q)^R]^2 .
# $$
#
# And the vector's $K/L$ balls each fall into $d$ of the $M$ bins, so the number in a bin is nearly
# Poisson. Its mean is the **load**,
#
# $$
# \lambda = \frac{K d}{L M} .
# $$
#
# Stand on a ball and look into one of its bins. The *other* balls there are Poisson with the same
# mean. So that bin is live and holds $k$ balls in all with probability
#
# $$
# \rho_k = Q e^{-\lambda} \frac{\lambda^{k-1}}{(k-1)!} .
# $$
#
# The ball has $d$ tries at being alone, so it is a singleton ball with probability
# $q_s = 1 - (1 - \rho_1)^d$. At the paper's $M = 3.71K$:

# %%
Q, lam = (1 - 0.5**V) * (1 - 0.5**R) ** 2, d / (2 * 3.71)
rho1, rho2 = Q * np.exp(-lam), Q * np.exp(-lam) * lam
q_s = 1 - (1 - rho1) ** d
assert np.isclose(q_s, theory.singleton_fraction(Q, lam, d))
print(f"Q = {Q:.3f}, λ = {lam:.3f}, ρ1 = {rho1:.3f}, ρ2 = {rho2:.3f}, q_s = {q_s:.3f}")

# %% [markdown]
# ## The giant component
#
# A ball lies in $d \rho_2$ doubletons on average. One of them is strong if both its balls are
# singleton balls. Each has spent one bin on this doubleton and has $d - 1$ left, so each qualifies
# with probability
#
# $$
# q_d = 1 - (1 - \rho_1)^{d-1} .
# $$
#
# Sharing the links among the singleton balls gives the graph's *mean degree*,
#
# $$
# \theta = \frac{d \rho_2 q_d^2}{q_s} .
# $$
#
# The paper now treats the links as thrown at random, as in an Erdős–Rényi graph. A ball is outside
# the giant component if none of its Poisson($\theta$) neighbours is inside. So the giant's share
# $\zeta$ of the singleton balls solves $1 - \zeta = e^{-\theta \zeta}$, which has a positive root
# only if $\theta > 1$. That is the **first condition**.

# %%
q_d = 1 - (1 - rho1) ** (d - 1)
theta, zeta = d * rho2 * q_d**2 / q_s, 1.0
for _ in range(200):
    zeta = 1 - np.exp(-theta * zeta)
assert np.allclose([theta, zeta], [theory.mean_degree(Q, lam, d), theory.giant_fraction(Q, lam, d)])
print(f"θ = {theta:.3f}, ζ = {zeta:.3f}: the giant holds {zeta * q_s:.3f} of the vector's balls")

# %% [markdown]
# Two details deserve a test.
#
# **The paper prints another $q_d$.** It conditions on a ball being in *some* doubleton, where we
# need a ball of a *given* doubleton. `printed=True` selects its formula.
#
# **The links are not quite random.** A ball has only $d$ bins, and a singleton uses one up. We can
# do without the Erdős–Rényi step by following the links outwards from one ball, where they branch
# like a **tree** (this is not in the paper). Let $x$ be the chance that the partner across a
# doubleton is a singleton ball and leads on to the giant. A ball with $k$ bins to use does so
# unless it has no such doubleton, or no singleton:
#
# $$
# g_k(x) = 1 - (1 - \rho_2 x)^k - (1 - \rho_1)^k + (1 - \rho_1 - \rho_2 x)^k .
# $$
#
# Then $x = g_{d-1}(x)$, and the giant holds a fraction $g_d(x)$ of the balls.


# %%
def giant_by_tree(lam):
    rho1, rho2, x = theory.edge_fraction(1, Q, lam), theory.edge_fraction(2, Q, lam), 1.0

    def g(x, k):
        return 1 - (1 - rho2 * x) ** k - (1 - rho1) ** k + (1 - rho1 - rho2 * x) ** k

    for _ in range(2000):
        x = g(x, d - 1)
    return g(x, d)


def predictions(lam, printed):
    single = theory.singleton_fraction(Q, lam, d)
    giant = single * theory.giant_fraction(Q, lam, d, printed=printed)
    return [single, theory.mean_degree(Q, lam, d, printed=printed), giant]


# %% [markdown]
# Let real runs decide. The decoder's `history` has its running totals after each stage.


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


grid = {"n": [n], "K": [sparsity], "c": [3.71, 3.1]}
large = pd.DataFrame(chapter.sweep("large", watch, grid, trials=trials, seed=seed)).set_index("c")
assert not large.errors.any()
names = ["singleton balls", "mean degree", "giant components"]
check = pd.DataFrame(
    {
        "as printed": predictions(lam, printed=True),
        "corrected": predictions(lam, printed=False),
        "tree": [q_s, theta, giant_by_tree(lam)],
        "measured": large.loc[3.71, names].astype(float).to_numpy(),
    },
    index=pd.Index(names, name="quantity"),
)
chapter.save("initial_fractions", check)
print(f"K = {sparsity:,}, M = 3.71K, mean of {trials} runs")
check.round(3)

# %%
error = check.sub(check.measured, axis=0).abs()
if sparsity >= 100_000:  # with fewer balls, chance can hide the differences
    assert error.corrected["mean degree"] < error["as printed"]["mean degree"]
    assert error.corrected["singleton balls"] < 0.01 and error.tree["giant components"] < 0.015

# %% [markdown]
# The singleton fraction is as the paper says. The mean degree sides with the corrected $q_d$. For
# the giant, the Erdős–Rényi step is a good approximation, and the tree removes most of what is
# left. Here is the whole curve, from smaller runs.

# %%
grid = {"n": [n], "K": [sparsity // 10], "c": [2.5, 2.75, 2.9, 3.0, 3.1, 3.25, 3.5, 3.71, 4.0, 4.5]}
curve = pd.DataFrame(chapter.sweep("curve", watch, grid, trials=trials, seed=seed))
assert not curve.errors.any()
curve = curve[["K", "c", "trials", *names]].assign(tree=giant_by_tree(d / (2 * curve.c)))

c = np.linspace(2.4, 4.6, 300)
single, _, corrected = predictions(d / (2 * c), printed=False)
fig, ax = plt.subplots(figsize=(7.5, 3.8))
ax.plot(c, single, color=style.UNCOLORED, label="singleton balls, theory")
ax.plot(curve.c, curve["singleton balls"], "s", color=style.UNCOLORED, label="measured")
ax.plot(c, predictions(d / (2 * c), True)[2], ":", color=style.THEORY, label="giant, as printed")
ax.plot(c, corrected, "--", color=style.THEORY, linewidth=1, label="giant, corrected")
ax.plot(c, giant_by_tree(d / (2 * c)), color=style.THEORY, linewidth=1, label="giant, by the tree")
ax.plot(curve.c, curve["giant components"], "o", color=style.COLORS[0], label="measured")
ax.set(
    xlabel="bins per non-zero, M / K", ylabel="fraction of all balls", title=f"K = {curve.K[0]:,}"
)
ax.legend(loc="lower right")
chapter.save("giant_component", curve, fig)
plt.show()
curve.set_index("c")[[*names, "tree"]].round(3).T

# %% [markdown]
# The giant appears just after the mean degree passes 1, and then grows fast. At a finite $K$ the
# corner is rounded off.
#
# ## Peeling: the tree and the recursion
#
# The giants have coloured a fraction of the balls. Does peeling colour the rest? Take an edge from
# a ball $b$ to a bin $B$, and unfold the graph below it: $b$'s other bins, then their other balls.
# In a large sparse graph no ball turns up twice, so this is a tree, and its branches are
# independent. This is the paper's Figure 11, with $d = 4$ and one possible state of the balls.

# %%
branches = {-2.2: [True, False], 0.0: [True, True], 2.4: [False, True, False]}
fig, ax = plt.subplots(figsize=(8, 3.3))


def node(x, y, parent, marker, filled=False):
    ax.plot([x, parent], [y, min(y + 1, 3)], color="0.4", linewidth=1, zorder=1)
    ax.plot(x, y, marker, ms=15, mec="0.2", mfc=style.COLORS[0] if filled else "white")


node(0, 3, 0, "s")
node(0, 2, 0, "o", filled=any(map(all, branches.values())))
for x, balls in branches.items():
    node(x, 1, 0, "s", filled=all(balls))
    for i, filled in enumerate(balls):
        node(x + 0.7 * (i - (len(balls) - 1) / 2), 0, x, "o", filled)
for height, text in enumerate([
    "their other balls, each\nuncoloured with chance $p_j$",
    "its $d - 1$ other bins; one resolves $b$ if it\nis live and all its other balls are coloured",
    "ball $b$, uncoloured with chance $p_{j+1}$",
    "bin $B$",
]):  # fmt: skip
    ax.text(3.7, height, text, va="center")
ax.set(xlim=(-3, 9), ylim=(-0.4, 3.3))
ax.axis("off")
leaves = [{"bin": i, "coloured": c} for i, balls in enumerate(branches.values()) for c in balls]
chapter.save("fig11", leaves, fig)
plt.show()

# %% [markdown]
# The middle bin resolves $b$: peel off its two coloured balls, and $b$ is left as a singleton of
# that colour. If each ball is uncoloured with probability $p$, a bin does this with probability
#
# $$
# \sum_{k \ge 2} \rho_k (1 - p)^{k-1} = Q (e^{-\lambda p} - e^{-\lambda}) .
# $$
#
# The sum starts at 2 because a bin that holds $b$ alone says nothing of its colour. The ball stays
# uncoloured if all $d - 1$ bins fail, so each round maps $p$ to
#
# $$
# f(p) = [1 - Q (e^{-\lambda p} - e^{-\lambda})]^{d-1} ,
# $$
#
# starting from $p_2$, what the giants leave. (The index is the paper's, which counts the singletons
# as 1 and the giants as 2.) The paper has $p_2 = 1 - \zeta q_s$; we take the tree's sharper value,
# `theory.giant_balls`.


# %%
def f(p, lam):
    return (1 - Q * (np.exp(-lam * p) - np.exp(-lam))) ** (d - 1)


p = [1 - giant_by_tree(lam)]
for _ in range(5):
    p.append(f(p[-1], lam))
assert np.allclose(p, theory.evolution(Q, lam, d, 5), atol=0)
print(" → ".join(f"{value:.2g}" for value in p))

# %% [markdown]
# A few rounds, and it stops falling. On the left below, the same steps are a staircase between $f$
# and the diagonal. On the right they are drawn under the large runs, at two values of $M$.

# %%
steps, x = np.arange(2, 10), np.linspace(0, 1, 200)
fig, (left, right) = plt.subplots(1, 2, figsize=(9.5, 3.9))
left.plot(x, x, color=style.UNCOLORED, linewidth=1)
left.plot(x, f(x, d / (2 * 1.8)), ":", color=style.THEORY, label="M = 1.8K: slope below 1")
rounds = pd.DataFrame(index=pd.Index(steps, name="j"))
for i, c in enumerate(large.index):
    colour, predicted = style.COLORS[i], theory.evolution(Q, d / (2 * c), d, len(steps) - 1)
    measured = large.loc[c, [f"p{j}" for j in steps]].to_numpy(float)
    rounds[f"theory, {c}K"], rounds[f"measured, {c}K"] = predicted, measured
    stairs = np.repeat(predicted, 2)
    left.plot(x, f(x, d / (2 * c)), color=colour, label=f"M = {c}K")
    left.plot(stairs[:-1], stairs[1:], color=colour, linewidth=0.8)
    right.semilogy(steps, predicted, color=colour, label=f"M = {c}K, theory")
    seen = measured > 0
    right.plot(
        steps[seen], measured[seen], style.MARKERS[i], color=colour, label="measured, if not 0"
    )
right.axhline(1 / (sparsity * trials), color=style.UNCOLORED, ls=":", label="one ball in all runs")
left.set(xlabel="uncoloured fraction, p", ylabel="one round later, f(p)")
right.set(xlabel="step, j", ylabel="uncoloured fraction, $p_j$")
right.set_ylim(min(1e-6, 0.4 / (sparsity * trials)), 2)
left.legend(loc="upper left")
right.legend(loc="upper right")
chapter.save("density_evolution", rounds, fig)
plt.show()
rounds.map("{:.2g}".format)

# %% [markdown]
# The runs follow the recursion through several orders of magnitude. They gain a little on it,
# because a real ball has $d$ bins where the recursion counts $d - 1$, and because our decoder
# colours a whole small component as soon as one of its balls is reached. At the bottom, a point
# stands for a mere handful of balls.
#
# The two ends of $f$ tell the rest.
#
# **Near $p = 1$.** Since $f(1) = 1$, peeling cannot start from nothing. It moves away from 1 only
# if the curve dips under the diagonal there. That is the **second condition**:
#
# $$
# f'(1) = (d - 1) Q \lambda e^{-\lambda} > 1 .
# $$
#
# It says that one coloured ball brings in more than one other. (The paper prints a stray $t$ in the
# exponent.)
#
# **Near $p = 0$.** Since $f(0) > 0$, peeling stops at a fixed point $p^\ast$, the *error floor*.
# Some balls never share a live bin with another of their colour.

# %%
print(f"f'(1) = {theory.slope(Q, lam, d):.2f}")
print(f"p* = {theory.error_floor(Q, lam, d):.3g}, and f(0) = {f(0, lam):.3g}")

# %% [markdown]
# ## The cheapest design: Tables V, I and II
#
# A design costs $m = (2R + V) M$ measurements. The paper looks for the cheapest with
# $f'(1) > 1$, $p^\ast \le 10^{-5}$, and a mean degree, as printed, above **2**: twice what a giant
# needs. `theory.best_parameters` tries every $R$ and $V$, with $M/K$ in steps of 0.01. Table V
# does so for each $d$ from 11 to 18. First, the paper's numbers:

# %%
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


# %%
def search(L, **options):
    best = theory.best_parameters(L, **options)
    values = [1e6 * best.error_floor, *best[1:4], best.measurements_per_nonzero]
    return {"L": L, "d": best.degree} | dict(zip(columns, values, strict=True))


ours = pd.DataFrame([search(L, degree=degree) for L, degree in index]).set_index(["L", "d"])
table5 = ours.join(paper.add_suffix(", paper"))
chapter.save("table5", table5)
table5.round(2)

# %%
gap = (ours - paper).abs()
same = (gap[columns[1:]] < 1e-9).all(axis=1) & (gap[columns[0]] < 0.1)
print(f"{same.sum()} of {len(same)} designs agree in M/K, R, V and m/K, with p* within 0.1e-6")
print(f"The largest difference in p* is {gap[columns[0]].max():.2f}e-6")
assert same.all()

# %% [markdown]
# The cheapest row for each $L$ is a column of Table II. Its $p^\ast$ and $m/K$ are Table I.

# %%
table2 = table5.loc[ours.groupby("L")["m/K"].idxmin()]
chapter.save("table2", table2)
chapter.save("table1", table2.filter(regex=r"p\*|m/K").droplevel("d"))
table2.round(2)

# %% [markdown]
# ## A design point is not a threshold
#
# The factor of 2 on the mean degree is a safety margin, and a sensible one at finite $K$. To find
# the asymptotic threshold of the two conditions, drop the margin and use the corrected $q_d$.

# %%
limit = pd.DataFrame([search(L, margin=1, printed=False) for L in PRINTED]).set_index("L")
limit["Table I"] = table2["m/K"].droplevel("d")
limit["margin"] = limit["Table I"] / limit["m/K"]
assert (limit.margin > 1).all()
chapter.save("threshold", limit)
limit.round(2)

# %% [markdown]
# So Table I's constants are not where recovery begins. [Chapter 7](07_noiseless_experiments.ipynb)
# measures where it does. (By the tree, the giant is born a little after $\theta = 1$, and with
# `printed=False` the search allows for that too.)
#
# ## The price of a lower floor
#
# Since $p^\ast \approx f(0) = [1 - Q(1 - e^{-\lambda})]^{d-1}$, raising $d$ and $M$ together, at a
# fixed $\lambda$, lowers the floor exponentially. The cost $C = m/K$ should therefore grow no
# faster than $\log(1/p^\ast)$.

# %%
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
plt.show()
cost.pivot(index="L", columns="digits", values="m/K").rename(columns="{:g} digits".format)

# %% [markdown]
# Each further digit of reliability adds only a little. At the left the curves are flatter, because
# there it is the giant component that sets the price and not the floor.
#
# ## Verdicts
#
# A table is *reproduced* if all its entries agree, with $p^\ast$ within $10^{-7}$. A prediction is
# *reproduced* if the measured value is within 1% of the printed formula's, and *partly* so within
# 10%. The recursion must be within 0.02 of the runs at every step, at Table II's design. And
# $C = O(\log(1/p^\ast))$ needs a cost per digit that never rises as the floor falls.


# %%
def judge(close, near=False):
    return "reproduced" if close else "partly" if near else "not reproduced"


def listed(table, form):
    return "; ".join(form.format(*row) for row in table.reset_index().itertuples(index=False))


theirs, mine = paper.loc[paper.groupby("L")["m/K"].idxmin()], table2[columns]
agree = same[mine.index] & (mine.index == theirs.index)
first, second = "{6:.2f}K, {2:.1f}e-6", "({1}, {4}, {5}, {3:.2f})"
rows = [
    ["Table I", "m and p* for L = 2, 3, 4", listed(theirs, first), listed(mine, first),
     judge(agree.all(), agree.any()),
     "With no margin and the corrected q_d, the threshold is " + listed(limit, "{6:.2f}K")],
    ["Table II", "(d, R, V, M/K) for L = 2, 3, 4", listed(theirs, second), listed(mine, second),
     judge(agree.all(), agree.any()), "With the printed q_d and θ = 2"],
    ["Table V", "The best design for each L and d", f"{len(paper)} designs", f"{same.sum()} agree",
     judge(same.all(), same.any()), f"p* differs by at most {gap[columns[0]].max():.2f}e-6"],
]  # fmt: skip
claims = ["Fraction q_s of balls", "Mean degree of the ball graph", "Fraction ζ q_s of balls"]
items = ["Singleton balls", "Strong doubletons", "Giant components"]
notes = [
    f"K = {sparsity:,}, L = 2, Table II's design, mean of {trials} runs",
    f"The corrected q_d gives {theta:.3f}",
    f"The corrected q_d gives {zeta * q_s:.3f}; with no Erdős–Rényi step, {check.tree.iloc[2]:.3f}",
]
for item, claim, note, (_, row) in zip(items, claims, notes, check.iterrows(), strict=True):
    off = abs(row.measured / row["as printed"] - 1)
    values = [f"{row['as printed']:.3f} by its formula", f"{row.measured:.3f}"]
    rows.append([item, claim, *values, judge(off < 0.01, off < 0.1), note])
predicted, measured = rounds["theory, 3.71K"], rounds["measured, 3.71K"]
off = (predicted - measured).abs().max()
rises = cost.assign(each=cost["m/K"] / cost.digits).groupby("L").each.diff() < 0
ends = cost[cost.L == 2].iloc[[-1, 0]]
rows += [
    ["Figure 11 and the recursion", "Uncoloured fraction at steps 2 to 5",
     ", ".join(f"{x:.2g}" for x in predicted[:4]) + " by its recursion",
     ", ".join(f"{x:.2g}" for x in measured[:4]), judge(off < 0.02, off < 0.1),
     "The recursion starts from the giant with no Erdős–Rényi step"],
    ["Cost of the floor", "C grows as log(1/p*) at most", "O(log(1/p*))",
     "for L = 2, " + " and ".join(f"{c:.1f} at {t:g}" for c, t in ends[["m/K", "target"]].values),
     judge(not rises.any()), "Computed by density evolution, for L = 2, 3, 4"],
]  # fmt: skip
verdicts = pd.DataFrame(rows, columns=["item", "claim", "paper", "ours", "verdict", "note"])
chapter.save("verdicts_06", verdicts)
verdicts.set_index("item")[["verdict"]]

# %% [markdown]
# ## Lessons
#
# - One vector sees a design through $d$ and two numbers: the chance $Q$ that a bin is live, and
#   the load $\lambda$.
# - Three things must hold. A mean degree above 1 seeds the colours, a slope above 1 spreads them,
#   and a low floor finishes the job.
# - None of these involves $n$, and $K$ enters only through $M/K$. That is why $m = CK$.
# - The paper's tables follow exactly from its formulas. They include a margin, so they are design
#   points and not thresholds.
#
# ## Exercises
#
# **1.** Which load makes peeling spread fastest? What is the least $d$ that can meet the second
# condition with $L = 2$ and $R = V = 3$?
#
# <details><summary>Solution</summary>
#
# $\lambda e^{-\lambda}$ is largest at $\lambda = 1$, where it is $1/e$. So we need $d > 1 + e/Q$.
# With $Q = (7/8)^3$ that is just over 5, and $d = 6$ is the least.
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
# Put `rare = theory.pair_probability(0.3, 3, 3)` in place of `Q` in `theory.mean_degree`,
# `theory.slope` and `theory.error_floor`. The slope stays just above 1, but the mean degree falls
# well below it, since it depends on $Q$ through both $\rho_2$ and $q_d$. The rare vector has no
# giant. Given `weights=[0.7, 0.3]`, `mc.NoiselessDesign` plans more repeats.
#
# </details>
#
# **Next:** [7. The noiseless experiments](07_noiseless_experiments.ipynb) tests these predictions
# at the sizes that one meets in practice.
