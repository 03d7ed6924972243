# %% [markdown]
# # 13. Beyond the paper: dense queries and message passing
#
# [← 12. Noise without a grid](12_beyond_noisy.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [The report →](report.ipynb)
#
# > **Nothing in this chapter is in the paper**, except the two designs that we run for comparison
# > at the end. It reproduces no claim.
#
# **Real signals are noisy and only nearly sparse, and nobody tells us $K$ or $\sigma$. Can we still
# take a mixture apart?**
#
# Peeling needs bins that hold few non-zeros, and a photograph has no zeros at all. This chapter
# gives up the bins. Every query touches every coordinate, and a method called *message passing*
# reads the answers. It needs far fewer noisy measurements than peeling does, and it pays with a
# decoding time that grows with $n$.
#
# The method and its theory for Gaussian queries are from N. Tan and R. Venkataramanan, "Mixed
# Regression via Approximate Message Passing", *Journal of Machine Learning Research* 24, 2023. We
# do not claim that it is new.

# %% tags=["parameters", "hide-input"]
# The parameters of this notebook.
from __future__ import annotations

trials: int = 5  # trials of each case in the table
runs: int = 4  # runs that are drawn under each prediction
side: int = 128  # pixels along each side of the pictures; 32, 64 or 128
ratios: list[float] = [0.25, 0.5, 1.0]  # measurements per pixel
bits: list[int] = [10, 14, 18, 30]  # lengths to compare the designs at, as powers of two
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
import textwrap
import timeit
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import cbook
from scipy import fft
from scipy.sparse.linalg import LinearOperator
from scipy.special import softmax

import mixcolor as mc
from mixcolor.book import style

style.use()
if side not in (32, 64, 128) or not all(8 <= b <= 32 for b in bits):
    raise ValueError("Give a side of 32, 64 or 128, and bits from 8 to 32.")

# %% [markdown]
# ## Queries that need no memory
#
# We would like a random matrix of $\pm 1$, with one query in each row. But 18,000 queries of a
# million entries would fill 18 GB, and the decoder must multiply by them many times.
#
# A *Hadamard matrix* is a square matrix of $\pm 1$ that is built by doubling:
#
# $$
# \mathcal H_1 = (1), \qquad
# \mathcal H_{2k} =
# \begin{pmatrix} \mathcal H_k & \mathcal H_k \\ \mathcal H_k & -\mathcal H_k \end{pmatrix}.
# $$
#
# The same rule multiplies by it without storing it. Take the sum and the difference of the two
# halves of a vector, and repeat on each. That costs $k \log_2 k$ additions in place of $k^2$.


# %%
def hadamard_times(x):
    if len(x) == 1:
        return x
    top, bottom = np.split(x, 2)
    return np.concatenate([hadamard_times(top + bottom), hadamard_times(top - bottom)])


# %% tags=["hide-input"]
# Draw a Hadamard matrix, and the first queries of a design.
small = mc.HadamardDesign(n=128, measurements=16)
fig, axes = plt.subplots(1, 2, figsize=(9, 1.7), width_ratios=[1, 8])
for ax, matrix in zip(axes, [hadamard_times(np.eye(16)), small.entries()], strict=True):
    ax.imshow(matrix, cmap="gray")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(True)
axes[0].set_title(r"$\mathcal{H}_{16}$")
axes[1].set_title("16 queries of length 128 (white is +1, black is −1)")
plt.show()

# %% [markdown]
# `mc.HadamardDesign` lays eight such matrices of size $n/8$ side by side, which gives $n/8$
# queries. (A single matrix would be too regular.) It shuffles the rows of each, shuffles all the
# columns, and flips signs at random. The result looks random, and still multiplies fast. A new
# shuffle gives the next $n/8$ queries, and so on without end.
#
# We call the whole matrix $A$, and `design.operator()` multiplies by it. For an instrument that has
# no negative coefficients, `nonnegative=True` puts 0 in place of $-1$.
#
# ## The plain loop
#
# Measurement $i$ is $y_i = x_i^\top \beta^{(\ell)} + \text{noise}$, where $x_i$ is row $i$ of $A$
# and the label $\ell$ is hidden. If we knew the vectors, the labels would be easy. If we knew the
# labels, the vectors would be easy. Message passing keeps a *soft* guess at both, which means a
# guess with probabilities, and lets each improve the other.
#
# For now, suppose that we know the weights, the noise, and how the entries were drawn.

# %%
n, L, sigma = 2**15, 2, 0.2
weights = np.array([0.6, 0.4])
density, spread = 0.006, 3.0  # an entry is non-zero with this chance, and is then Gaussian
squared_length = n * density * spread**2  # of a vector, on average


def draw_vectors(rng, length):
    return spread * rng.standard_normal((L, length)) * (rng.random((L, length)) < density)


# %% [markdown]
# **Each measurement asks which vector made it.** Each guess at a vector predicts $y_i$, and misses
# by a *residual*. An error $e$ in the guess adds $x_i^\top e$ to that residual. With entries of
# $\pm 1$ this is nearly Gaussian, with variance $\lVert e \rVert^2$. So Bayes' rule gives each
# vector a *responsibility* for the measurement, as in chapter 8. The measurement then *pulls* each
# vector towards a better fit, in proportion to that responsibility and to the residual.
#
# We do not know $\lVert e \rVert^2$, but the residuals show it. So we fit the variances to them,
# by a few rounds of weighted averaging. (A loop that trusts a predicted variance instead becomes
# too sure of itself, and sticks.)


# %%
def pulls_of(residuals):
    variances = np.mean(residuals**2, axis=1, keepdims=True)
    for _ in range(12):
        log_odds = np.log(weights[:, None] / np.sqrt(variances)) - residuals**2 / (2 * variances)
        responsibilities = softmax(log_odds, axis=0)
        variances = np.average(residuals**2, axis=1, weights=responsibilities, keepdims=True)
    return responsibilities * residuals / variances


# %% [markdown]
# **Each coordinate asks which vectors hold it.** It adds up the pulls of all the measurements, each
# with the sign that its query gave the coordinate. That sum says how far the current guess is off.
# Adding $\Lambda$ times the guess gives the coordinate's *field*, which behaves like one noisy look
# at the coordinate's $L$ true values $v$:
#
# $$\text{field} = \Lambda v + \text{Gaussian noise of covariance } \Lambda,$$
#
# where the matrix $\Lambda$, called `precision` in the code, is the sum of the outer products of
# the pulls. A coordinate is in neither vector, in the first, in the second, or in both. In each of
# these four cases, $v$ has a Gaussian prior with some covariance $S$, and Bayes' rule gives it
#
# $$
# \text{covariance} = (I + S \Lambda)^{-1} S, \qquad
# \text{mean} = \text{covariance} \times \text{field} .
# $$
#
# The chance of a case is its prior chance times
# $e^{\text{mean} \cdot \text{field} / 2} / \sqrt{\det(I + S \Lambda)}$, normalised. Averaging over
# the cases gives the new guess and its covariance. The sum of those covariances over the
# coordinates is the $L \times L$ matrix `doubt`. Its diagonal holds the squared errors that we
# expect.


# %%
def believe(field, precision):
    """The mean of each coordinate's values, and their covariance summed over the coordinates."""
    held = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    priors = np.array([np.diag(case) for case in held]) * spread**2
    widening = np.eye(L) + priors @ precision
    covariances = np.linalg.solve(widening, priors)
    means = covariances @ field
    log_odds = held.sum(axis=1) * np.log(density / (1 - density))
    log_odds -= np.log(np.linalg.det(widening)) / 2
    chances = softmax(log_odds[:, None] + (means * field).sum(axis=1) / 2, axis=0)
    mean = np.einsum("cj,clj->lj", chances, means)
    moment = np.einsum("c,clk->lk", chances.sum(axis=1), covariances)
    moment += (chances[:, None] * means @ means.mT).sum(axis=0)
    return mean, moment - mean @ mean.T


# %% [markdown]
# **The loop alternates the two.** It has one subtlety. The guess has already been pulled towards
# $y_i$, so it predicts $y_i$ too well. A small change in a field moves the guess by its covariance
# times that change. Summed over the coordinates, measurement $i$ has therefore moved its own
# prediction by `doubt @ pulls`, and we subtract that. This is called *Onsager's correction*.


# %%
def pass_messages(A, y, iterations, onsager=True):
    """The guess at the vectors after each iteration."""
    guess = np.zeros((L, n))
    doubt = squared_length * np.eye(L)
    pulls = np.zeros((L, len(y)))
    for _ in range(iterations):
        predictions = (A @ guess.T).T - onsager * doubt @ pulls
        pulls = pulls_of(y - predictions)
        precision = pulls @ pulls.T
        field = precision @ guess + (A.T @ pulls.T).T
        guess, doubt = believe(field, precision)
        yield guess


def errors_of_a_run(m, key, iterations=20, onsager=True):
    """The squared error of the guess after each iteration, over that of guessing zero."""
    rng = np.random.default_rng([seed, key])
    design = mc.HadamardDesign(n, weights=weights, noise=sigma, measurements=m, seed=key)
    truth = draw_vectors(rng, n)
    guesses = pass_messages(
        design.operator(), mc.simulate(design, truth, rng=rng), iterations, onsager
    )
    return [np.sum((guess - truth) ** 2) / np.sum(truth**2) for guess in guesses]


for onsager in (True, False):
    error = errors_of_a_run(4000, key=0, onsager=onsager)[-1]
    print(f"{'With' if onsager else 'Without'} the correction, the error ends at {error:.0e}.")

# %% [markdown]
# So 4000 measurements give two vectors of length 32,768, with about 400 non-zeros in all.
#
# ## Predicting the loop without running it
#
# Thanks to the correction, the residuals and the fields really are Gaussian when $n$ is large. So
# we can draw them directly, with no matrix at all, and follow `doubt` from one iteration to the
# next. A true answer is a prediction plus an independent error, so their covariances add up to that
# of the answers. This is called *state evolution*. It does for message passing what
# [density evolution](06_density_evolution.ipynb) does for peeling.


# %%
def state_evolution(m, iterations=20, coordinates=200_000, queries=40_000):
    """The predicted error after each iteration, from a sample of coordinates and of queries."""
    rng = np.random.default_rng(seed)
    values = draw_vectors(rng, coordinates)
    labels = rng.choice(L, queries, p=weights)

    def gaussian(covariance, count):
        return rng.multivariate_normal(np.zeros(L), covariance, count, check_valid="ignore").T

    doubt = squared_length * np.eye(L)
    for _ in range(iterations):
        predictions = gaussian(squared_length * np.eye(L) - doubt, queries)
        answers = predictions + gaussian(doubt, queries)
        y = answers[labels, np.arange(queries)] + rng.normal(0, sigma, queries)
        pulls = pulls_of(y - predictions)
        precision = pulls @ pulls.T * m / queries
        field = precision @ values + gaussian(precision, coordinates)
        doubt = believe(field, precision)[1] * n / coordinates
        yield np.trace(doubt) / (L * squared_length)


# %% tags=["hide-cell"]
# The quick run: the prediction, and the plain loop beside it.
sizes = [1500, 4000, 8000]
steps = pd.RangeIndex(1, 21, name="iteration")
predicted = pd.DataFrame({m: list(state_evolution(m)) for m in sizes}, steps)
measured = pd.DataFrame({(m, k): errors_of_a_run(m, k) for m in sizes for k in range(runs)}, steps)

fig, ax = plt.subplots(figsize=(7.5, 3.8))
for m, colour in zip(sizes, style.COLORS[2:], strict=False):
    ax.semilogy(measured[m], color=colour, lw=1)[0].set_label(f"runs with $m$ = {m}")
ax.semilogy(predicted, "--", color=style.THEORY, lw=1.2)[0].set_label("state evolution")
ax.set(xlabel="iteration", ylabel="relative squared error", xticks=[1, 5, 10, 15, 20])
fig.legend(loc="outside right center")
medians = measured.T.groupby(level=0).median().T
evolution = pd.concat(
    [predicted.add_prefix("predicted "), medians.add_prefix("median run ")], axis=1
)
chapter.save("beyond_hadamard_evolution", evolution, fig)
book.preview(fig)
evolution.loc[[1, 3, 20]].map("{:.1g}".format)

# %% [markdown]
# ![The error of the plain loop, and its prediction](../figures/beyond_hadamard_evolution.png)
#
# There is a threshold, as there is for peeling. Below it the error stalls. Above it the error
# falls slowly at first, while the labels are in doubt, and then collapses to the level of the
# noise. A run can reach the collapse a few iterations early or late, since its vectors have a few
# more or fewer non-zeros than the average.
#
# ## The package learns the rest
#
# The plain loop was told the weights, the noise and the law of the entries. `mc.decode` learns all
# three as it goes, by fitting each to its own soft guesses. It also learns the number of vectors, a
# constant that the instrument adds to every measurement (3 in the next cell), and which
# measurements are outliers. At the end it keeps the entries that stand out, fits their values by
# least squares, and hands them to the judge.
#
# Since the queries have no end, we need not even plan. We **measure until done**. Here `replace`
# lengthens the design, so that we can simulate all the measurements at once. An incomplete result
# gives its reason in `cause`.

# %%
design = mc.HadamardDesign(4096, measurements=100, seed=seed)  # no K, no L and no noise
truth = mc.random_mixture(4096, 50, magnitudes=(1, 5), rng=seed)
instrument = 3 + mc.simulate(replace(design, measurements=3200), truth, noise=0.2, rng=seed)

for m in (100, 200, 400, 800, 1600, 3200):
    result = mc.decode(design, instrument[:m])
    print(f"m = {m}: {result.coef.nnz} entries are certain; the cause is {result.cause}")
    if result.complete:
        break
print(textwrap.fill(result.message, 90))
print(f"The noise is {result.noise:.2f}, and the weights are {result.weights.round(2)}.")
assert mc.score(result, truth, tolerance=0.2).exact

# %% [markdown]
# How can the judge know when to stop? With too few measurements, message passing returns something
# like the average of the two vectors, and its residuals look just like noise. But we saw that an
# error $e$ adds $\lVert e \rVert^2$ to their variance. **So the size of the residuals bounds the
# error of the guess.** (Exercise 3 has the one exception, which the judge tests for.) The answer
# stands if they are as small as the declared noise, or well below every entry that was found.
# Otherwise an entry is certain only if it is far larger than the residuals.
#
# Unlike the design of chapter 12, this one has no `smallest`. So `complete` comes with a size,
# `result.hidden`, and means that no larger entry is missing. That size can be below the noise,
# because a missing entry would show in every measurement at once.
#
# ## How many measurements?
#
# We take the problems of [chapter 12](12_beyond_noisy.ipynb): $n = 4096$, $\sigma = 0.2$, and
# magnitudes from 1 to 5. The decoder is told only $L$ and $\sigma$, unless the case says otherwise.
# A *success* has the true supports, every value within $\sigma$, and is `complete`. With outliers a
# result cannot be `complete`, so we require that it lists exactly the spoilt measurements. In the
# last case, the planner chooses $m$.

# %% tags=["hide-cell"]
# The quick run of each case.
USUAL = {"K": 50, "m": 700, "q": (0.5, 0.5), "noise": 0.2, "twist": ""}
cases = {
    "L = 2": {},
    "queries of 0 and 1": {"twist": "nonnegative"},
    "σ is not told": {"twist": "no noise"},
    "σ = 0": {"noise": 0},
    "σ = 1e-6": {"noise": 1e-6},
    "all values are 1": {"twist": "ones"},
    "2% outliers": {"twist": "outliers"},
    "5% missing": {"twist": "missing"},
    "weights 0.7 and 0.3": {"m": 1500, "q": (0.7, 0.3)},
    "L = 3": {"K": 60, "m": 1500, "q": (1 / 3,) * 3},
    "L = 4": {"K": 80, "m": 4000, "q": (1 / 4,) * 4},
    "as planned, L is not told": {"m": None, "twist": "no L"},
}


def attempt(rng, K, m, q, noise, twist):
    design = mc.HadamardDesign(
        4096,
        K,
        components=None if twist == "no L" else len(q),
        noise=None if twist == "no noise" else noise,
        measurements=m,
        nonnegative=twist == "nonnegative",
        seed=int(rng.integers(2**63)),
    )
    truth = mc.random_mixture(4096, K, len(q), magnitudes=(1, 5), rng=rng)
    if twist == "ones":
        truth.data[:] = 1
    y = mc.simulate(design, truth, weights=q, noise=noise, rng=rng)
    outliers = rng.choice(len(y), len(y) // 50 * (twist == "outliers"), replace=False)
    y[outliers] += 200 * rng.choice([-1, 1], len(outliers))
    y[rng.choice(len(y), len(y) // 20 * (twist == "missing"), replace=False)] = np.nan

    result = mc.decode(design, y)
    grade = mc.score(result, truth, tolerance=max(noise, 5e-9))
    settled = set(result.suspects) == set(outliers) if len(outliers) else result.complete
    outcome = {"success": grade.exact and settled, "used": len(y), "wrong": grade.wrong}
    if grade.exact and noise:
        errors = (result.coef[grade.order] - truth).data
        outcome["95% covers"] = np.mean(
            abs(errors) < 1.96 * result.standard_errors[grade.order].data
        )
    return outcome


grid = [USUAL | case for case in cases.values()]
targets = pd.DataFrame(chapter.sweep("targets", attempt, grid, trials=trials, seed=seed))
assert not targets.errors.any(), targets.raised.sum()
targets = targets.assign(m=targets.used.astype(int)).set_axis(pd.Index(cases, name="case"))
targets = targets[["K", "m", "trials", "successes", "low", "high", "wrong", "95% covers"]]
chapter.save("beyond_hadamard_targets", targets.round(4))
targets.round(2)

# %% [markdown]
# At full size:
#
# <!-- table beyond_hadamard_targets: case; K; m; trials; successes; wrong; 95% covers -->
#
# | case | K | m | trials | successes | wrong | 95% covers |
# | --- | --- | --- | --- | --- | --- | --- |
# | L = 2 | 50 | 700 | 500 | 498 | 0 | 0.950 |
# | queries of 0 and 1 | 50 | 700 | 500 | 498 | 0 | 0.950 |
# | σ is not told | 50 | 700 | 500 | 499 | 0 | 0.952 |
# | σ = 0 | 50 | 700 | 500 | 500 | 0 |  |
# | σ = 1e-6 | 50 | 700 | 500 | 496 | 0 | 0.951 |
# | all values are 1 | 50 | 700 | 500 | 500 | 0 | 0.949 |
# | 2% outliers | 50 | 700 | 500 | 499 | 0 | 0.951 |
# | 5% missing | 50 | 700 | 500 | 500 | 0 | 0.950 |
# | weights 0.7 and 0.3 | 50 | 1500 | 500 | 498 | 0 | 0.951 |
# | L = 3 | 60 | 1500 | 500 | 498 | 0 | 0.948 |
# | L = 4 | 80 | 4000 | 500 | 500 | 0 | 0.950 |
# | as planned, L is not told | 50 | 787 | 500 | 498 | 0 | 0.950 |
#
# <!-- end -->
#
# The column *wrong* is the mean number of wrong entries. The last one is the fraction of true
# values that lie inside the 95% intervals. `LeanRobustDesign` plans 10,080 measurements for the
# first row, which is fourteen times as many.
#
# ## Two pictures come apart
#
# A picture is not sparse, but it is nearly so after a *discrete cosine transform* (DCT): a few
# coefficients are large, and the rest trail away. Each query is a pattern of $\pm 1$ over all the
# pixels, of which there are 128 along each `side`. We pass the inverse DCT as `basis`. The decoder
# then works on the coefficients.
#
# The pictures are a portrait of Grace Hopper and a scan of a head, which both ship with matplotlib.


# %% tags=["hide-input"]
# Load the two pictures, as the rows of `pictures`.
def reduced(picture):
    """The top square, averaged down to side × side, with a maximum of 1."""
    width = picture.shape[1]
    blocks = picture[:width].reshape(side, width // side, side, width // side).mean(axis=(1, 3))
    return blocks / blocks.max()


with cbook.get_sample_data("grace_hopper.jpg") as file:
    portrait = plt.imread(file).mean(axis=2)
with cbook.get_sample_data("s1045.ima.gz") as file:
    scan = np.frombuffer(file.read(), ">u2").reshape(256, 256)
pictures = np.array([reduced(portrait).ravel(), reduced(scan).ravel()])


# %%
def on_pixels(transform):
    return lambda x: transform(x.reshape(side, side), norm="ortho").ravel()


pixels = side**2
inverse_dct = LinearOperator((pixels, pixels), on_pixels(fft.idctn), on_pixels(fft.dctn))

camera = mc.HadamardDesign(
    pixels, components=2, measurements=round(max(ratios) * pixels), seed=seed
)
readings = mc.simulate(camera, pictures, noise=0.05, rng=seed)
separated = mc.decode(camera, readings, basis=inverse_dct)
print(textwrap.fill(separated.message, 90))


# %% tags=["hide-cell"]
# The quick run: decode from fewer measurements too, and draw the pictures.
def decibels(guess, picture):
    """The peak signal-to-noise ratio: 20 dB is an error of 0.1 in a typical pixel."""
    return -10 * np.log10(np.mean((guess - picture) ** 2))


views = {"their average": [pictures.mean(axis=0)] * 2}
for ratio in sorted(ratios):
    taken = readings[: round(ratio * pixels)]
    result = separated if ratio == max(ratios) else mc.decode(camera, taken, basis=inverse_dct)
    pair = (inverse_dct @ result.estimate.T).T
    order = np.argsort([-decibels(guess, pictures[0]) for guess in pair])  # the portrait first
    views[f"m = {ratio:g} n"] = pair[order]

quality = pd.DataFrame(
    [list(map(decibels, pair, pictures)) for pair in views.values()],
    pd.Index(views, name="guess"),
    ["portrait, dB", "scan, dB"],
)
columns = views | {"the truth": pictures}
fig, axes = plt.subplots(2, len(columns), figsize=(1.8 * len(columns), 3.9))
for column, (title, pair) in zip(axes.T, columns.items(), strict=True):
    column[0].set_title(title)
    for ax, picture in zip(column, pair, strict=True):
        ax.imshow(picture.reshape(side, side), cmap="gray", vmin=0, vmax=1)
        ax.axis("off")
chapter.save("beyond_hadamard_pictures", quality.round(2), fig)
book.preview(fig)

# %% [markdown]
# ![The two pictures, from more and more measurements](../figures/beyond_hadamard_pictures.png)
#
# The table has the *peak signal-to-noise ratio* of each guess. A value of 20 dB is an error of a
# tenth of the full range in a typical pixel.
#
# <!-- table beyond_hadamard_pictures: guess; portrait, dB; scan, dB -->
#
# | guess | portrait, dB | scan, dB |
# | --- | --- | --- |
# | their average | 14.07 | 14.07 |
# | m = 0.25 n | 15.85 | 20.53 |
# | m = 0.5 n | 18.59 | 22.79 |
# | m = 1 n | 22.41 | 26.66 |
# | m = 1.5 n | 26.7 | 31.01 |
#
# <!-- end -->
#
# Least squares knows nothing of the labels, and would give the average of the pictures however long
# we measured. Message passing separates them, though we never said how sparse they are. The result
# is never `complete`, since there are always smaller coefficients left to find. So `coef` holds
# next to nothing, and the pictures are in `result.estimate`, which is a best guess with no promise.
#
# ## Where Mixed-Coloring wins
#
# Here is every design as its planner would build it, for two vectors with 50 non-zeros in all.
# The values are $\pm 1, \dots, \pm 5$, which every design can take, and the noise is 0.2 or none.
# Each point is one exact decode, and each line follows one design as $n$ grows. The Hadamard
# design stops at $n = 2^{24}$.

# %% tags=["hide-cell"]
# The quick run: one decode with each design at each length.
PLANS = {
    "paper's noiseless": mc.NoiselessDesign,
    "lean": mc.LeanDesign,
    "Hadamard, no noise": partial(mc.HadamardDesign, noise=0),
    "paper's robust": partial(mc.RobustDesign, step=1, levels=5, noise=0.2),
    "lean robust": partial(mc.LeanRobustDesign, smallest=1, noise=0.2),
    "Hadamard, noisy": partial(mc.HadamardDesign, noise=0.2),
}


def cost(name, b):
    design = PLANS[name](2**b, 50, seed=seed)
    truth = mc.random_mixture(2**b, 50, levels=5, rng=seed)
    decode = partial(mc.decode, design, mc.simulate(design, truth, rng=seed))
    exact = mc.score(decode(), truth).exact  # this also compiles the decoder
    seconds = min(timeit.repeat(decode, number=1, repeat=3 if b < 20 else 1))
    return {"design": name, "bits": b, "m": design.num_measurements, "exact": exact, "s": seconds}


points = [(name, b) for name in PLANS for b in sorted(bits) if b <= 24 or "Hadamard" not in name]
costs = pd.DataFrame([cost(*point) for point in points])
print(f"{costs.exact.sum()} of the {len(costs)} decodes were exact. Their measurements:")
costs.pivot(index="design", columns="bits", values="m").loc[costs.design.unique()].astype(
    "Int64"
).rename_axis(columns="log₂ n")

# %% tags=["hide-cell"]
# Draw the quick run.
fig, ax = plt.subplots(figsize=(8.5, 4.6))
for number, name in enumerate(PLANS):
    own = costs[(costs.design == name) & costs.exact]
    noisy = number >= 3
    look = {"color": style.COLORS[[5, 2, 0][number % 3]], "marker": style.MARKERS[number % 3]}
    look |= {"linestyle": "-"} if noisy else {"linestyle": ":", "markerfacecolor": "white"}
    ax.loglog(own.s, own.m, label=name, ms=3, **look)
    for point in own.itertuples():
        ax.plot(point.s, point.m, ms=point.bits / 3, **look)
ax.set(
    xlabel="decoding time (s)",
    ylabel="measurements",
    title="$K$ = 50; larger marks are longer vectors",
)
ax.margins(0.08)
fig.legend(loc="outside right center")
chapter.save("beyond_hadamard_costs", costs, fig)
book.preview(fig)

# %% [markdown]
# ![Measurements against decoding time, for every design](../figures/beyond_hadamard_costs.png)
#
# Lower and further left is better. The marks grow with $n$, from $2^{10}$ to $2^{30}$.
#
# - **Without noise, the lean design wins.** It needs the fewest measurements, if we count a complex
#   number as one, and neither they nor its time grow with $n$. The paper's design beats the
#   Hadamard one only in time.
# - **Under noise, each side wins one axis.** The Hadamard design needs about ten times fewer
#   measurements than the lean robust one. The lean robust design decodes faster, by a factor that
#   grows with $n$, and it goes on where a dense vector no longer fits in memory.
# - Only the Hadamard design takes signals that are nearly sparse, or sparse in another basis.
#
# ## Lessons
#
# - A soft guess at the labels and a soft guess at the vectors improve each other.
# - A prediction must leave out the effect of its own measurement. With that correction, the two
#   small matrices `doubt` and $\Lambda$ predict the whole run.
# - With queries of $\pm 1$, the residuals bound what a fit has missed.
# - Dense queries save measurements, and sparse graphs save time.
#
# ## Exercises
#
# **1.** Why does the plain loop use weights of 0.6 and 0.4? What would it do with equal ones?
#
# <details><summary>Solution</summary>
#
# Both guesses start at zero. With equal weights they would get equal responsibilities and equal
# pulls, and would stay equal for good, at best at the average of the two vectors. The package
# starts them from slightly different random predictions, and the difference then grows by itself.
#
# </details>
#
# **2.** Use state evolution to find the threshold of the plain loop, to the nearest 500.
#
# <details><summary>Solution</summary>
#
# The collapse is slow near the threshold, so allow more iterations.
#
# ```python
# for m in range(1000, 3000, 500):
#     *_, error = state_evolution(m, iterations=60)
#     print(f"m = {m}: the error ends at {error:.0e}")
# ```
#
# ```text
# m = 1000: the error ends at 9e-01
# m = 1500: the error ends at 8e-01
# m = 2000: the error ends at 7e-06
# m = 2500: the error ends at 5e-06
# ```
#
# </details>
#
# **3.** Two equally likely vectors differ in just one entry, by 2. Can queries of $\pm 1$ say
# which entry it is?
#
# <details><summary>Solution</summary>
#
# No. Every query has the two answers $x^\top \bar\beta \pm 1$, where $\bar\beta$ is the average,
# wherever the entry is. The judge knows this, and withholds the answer. Queries of 0 and 1 can
# tell, since the two answers agree exactly when the query has a 0 there.
#
# ```python
# twins = mc.random_mixture(256, 10, 1, magnitudes=(3, 5), rng=0).toarray()[[0, 0]]
# twins[1, twins[0].argmax()] += 2
# for nonnegative in (False, True):
#     plan = mc.HadamardDesign(256, noise=0.1, measurements=2000, nonnegative=nonnegative)
#     answer = mc.decode(plan, mc.simulate(plan, twins, rng=0))
#     print(f"nonnegative: {nonnegative}; complete: {answer.complete}; cause: {answer.cause}")
# ```
#
# ```text
# nonnegative: False; complete: False; cause: close_vectors
# nonnegative: True; complete: True; cause: None
# ```
#
# </details>
#
# **Next:** [the report](report.ipynb) decodes measurements of your own, with any design.

# %% [markdown]
# [← 12. Noise without a grid](12_beyond_noisy.ipynb) · [Contents](../README.md#chapters) ·
# [Notation](../docs/notation.md) · [The report →](report.ipynb)
