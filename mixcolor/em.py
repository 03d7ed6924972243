"""The rivals: expectation-maximisation for mixed linear regression on an unstructured design."""

import itertools
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from ._support.arguments import whole
from .judge.standard import FALSE_ALARM, sigmas
from .passing.messages import pass_messages
from .passing.mixture import standardise
from .passing.polish import polish

__all__ = ["Fit", "alternating_minimization", "sparse_em"]

_Array = NDArray[Any]

_CHANCE = 7.0  # standard errors; one Gaussian column in 10¹¹ is further off
_SWAPS = 9  # entries that a refit may add to a vector; speckle with a coarse grain needs several
_ROUNDING = 1e-6  # a length far below that of a unit column, and far above its rounding error


class Fit(NamedTuple):
    """Dense `coef` of shape (L, n), and for each sample the row of `coef` that fits it best."""

    coef: _Array
    labels: _Array
    iterations: int
    converged: bool


def alternating_minimization(
    X: ArrayLike,
    y: ArrayLike,
    *,
    method: Literal["auto", "paper"] = "auto",
    max_iterations: int = 200,
) -> Fit:
    """Fit two vectors such that each ``y[i]`` is ``X[i] @ coef[0]`` or ``X[i] @ coef[1]``.

    X. Yi, C. Caramanis and S. Sanghavi, "Alternating Minimization for Mixed Linear Regression",
    ICML 2014: from a spectral start, give each sample to the vector with the smaller residual and
    solve least squares for each, until the labels stop changing. `converged` says that they did,
    which they also do at a local minimum. Sparsity is not used, so m must be several times n.

    ``method="paper"`` is that algorithm, with its starting circle scaled to the data. ``"auto"``
    puts EM with soft labels before the alternation, and needs fewer samples. `max_iterations`
    bounds each of the two stages, and `iterations` counts both.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, truth = rng.normal(size=(200, 2)), np.array([[1, 2], [3, -1]])
    >>> y = (X * truth[rng.integers(2, size=200)]).sum(axis=1)
    >>> sorted(alternating_minimization(X, y).coef.round(9).tolist())
    [[1.0, 2.0], [3.0, -1.0]]
    """
    X, y = _data(X, y)
    if method not in ("auto", "paper"):
        raise ValueError(f'method must be "auto" or "paper", not {method!r}')
    max_iterations = whole("max_iterations", max_iterations)
    if not y.any() or not X.any():
        return Fit(np.zeros((2, X.shape[1]), X.dtype), np.zeros(len(y), np.intp), 0, True)

    # Search in single precision, at unit scale; only the answer needs double.
    single = np.complex64 if np.iscomplexobj(X) else np.float32
    columns, size = _rms(X, axis=0), _rms(y)
    columns = np.where(columns > 0, columns, 1) if method == "auto" else _rms(columns)
    A: _Array = np.multiply(X, 1 / columns, out=np.empty(X.shape, single), casting="same_kind")
    b: _Array = (y / size).astype(single)
    gram = _gram(A)
    factor = _cholesky(gram)
    if factor is None:  # too ill-conditioned for single precision
        A, b = X / columns, y / size
        gram = _gram(A)
    if method == "auto" and factor is not None:
        coef, iterations = _soft_start(A, b, factor, max_iterations)
    else:
        coef, iterations = _spectral_start(A, b), 0

    labels = _nearest(A, b, coef)
    second = _gram(A[labels == 1])
    converged = False
    for _ in range(max_iterations):
        iterations += 1
        factors = [_cholesky(gram - second), _cholesky(second)]
        coef = np.array([_solve(A, b, labels == k, factors[k]) for k in (0, 1)])
        old, labels = labels, _nearest(A, b, coef)
        if converged := _settled(A, b, coef, old, labels):
            break
        second += _gram(A[labels > old]) - _gram(A[labels < old])  # few samples change sides

    # Iterative refinement: residuals in double precision, solved with the factors at hand.
    coef = coef.astype(X.dtype) * size / columns
    for _ in range(10):
        residuals = y - _predict(X, coef)
        labels = np.abs(residuals).argmin(axis=0)
        if not np.array_equal(labels, old):
            old = labels
            factors = [_cholesky(_gram(A[labels == k])) for k in (0, 1)]
        steps = [
            _solve(A, (residuals[k] / size).astype(A.dtype), old == k, factors[k]) for k in (0, 1)
        ]
        coef += np.array(steps, X.dtype) * size / columns
        if np.abs(steps).max() < 1e-11 + 1e-6 * _rms(np.abs(residuals).min(axis=0)) / size:
            break
    return Fit(coef, labels, iterations, converged)


def _spectral_start(A: _Array, b: _Array) -> _Array:
    """The best pair on a circle in the plane of the top eigenvectors of the mean of y² x xᵀ."""
    n = A.shape[1]
    top = linalg.eigh(_gram(A * np.abs(b)[:, None]), subset_by_index=(max(n - 2, 0), n - 1))[1]
    angles = np.arange(0, 2 * np.pi, 0.3)
    circle = np.c_[np.cos(angles), np.sin(angles)][:, -top.shape[1] :].astype(A.dtype)
    errors = np.abs(b - circle @ (A @ top).T) ** 2
    losses = np.array([np.minimum(error, errors).sum(axis=1) for error in errors])
    return circle[list(np.unravel_index(losses.argmin(), losses.shape))] @ top.T


def _soft_start(A: _Array, b: _Array, factor: _Array, max_iterations: int) -> tuple[_Array, int]:
    """EM with soft labels, whose M step is one preconditioned gradient step with momentum.

    The two vectors start on either side of the least-squares fit, along the direction in which
    its residuals are largest.
    """
    m, n = A.shape
    regress = partial(_regress, A, factor=factor)
    mean = regress(b)
    residual = b - A @ mean
    spread = float(_rms(residual))
    if spread < 1e-5:  # one vector explains everything
        return np.array([mean, mean]), 0
    power = np.abs(residual / spread) ** 2
    weight = 2 * power / (power + 1) - 0.6  # bounded, so that no single sample dominates
    direction = regress(np.abs(residual) * residual)
    previous = np.zeros_like(direction)
    for _ in range(10):  # power iteration with momentum
        image = A @ direction
        norm = float(_rms(image)) or 1.0
        direction, previous = (regress(weight * image) - 0.04 * previous) / norm, direction / norm
    direction *= 0.7 * spread / (float(_rms(A @ direction)) or 1.0)
    coef = np.array([mean + direction, mean - direction])
    velocity = np.zeros_like(coef)
    # Labels softer than the likelihood asks for (4 if real, 2 if complex) escape local minima.
    softness = 4.5 if np.iscomplexobj(A) else 9.5
    variance, iteration, old, calm = spread**2 / 2, 0, np.zeros(m, bool), 0
    while iteration < max_iterations and calm < 2:
        iteration += 1
        residuals = b - _predict(A, coef)
        errors = np.abs(residuals) ** 2
        lean = np.tanh((errors[1] - errors[0]) / (softness * variance + 1e-12))
        shares = np.array([1 + lean, 1 - lean]) / 2
        variance = float((shares * errors).sum()) / m
        velocity = 0.7 * velocity + 2 * np.array([regress(r) for r in shares * residuals])
        coef += velocity
        calm = calm + 1 if np.count_nonzero((lean > 0) != old) <= m // 2000 else 0
        old = lean > 0
        if variance < 1e-3 * spread**2:
            break
    return coef, iteration


def _settled(A: _Array, b: _Array, coef: _Array, old: _Array, new: _Array) -> bool:
    """Whether no label changed, other than where both vectors predict the same."""
    gaps = np.abs(A[old != new] @ (coef[0] - coef[1]))
    return bool((gaps <= 100 * np.finfo(b.dtype).eps).all())


def _gram(A: _Array) -> _Array:
    return A.conj().T @ A if np.iscomplexobj(A) else A.T @ A


def _cholesky(gram: _Array) -> _Array | None:
    """The lower factor, or None where the normal equations would lose too many digits."""
    potrf, pocon = linalg.get_lapack_funcs(("potrf", "pocon"), (gram,))
    factor, failed = potrf(gram.conj().T, lower=True, clean=False)  # itself, in Fortran order
    if failed:
        return None
    reciprocal = pocon(factor, np.abs(gram).sum(axis=0).max(), uplo="L")[0]
    return factor if reciprocal > 10 * np.finfo(gram.dtype).eps else None


def _regress(A: _Array, b: _Array, factor: _Array) -> _Array:
    trsv = linalg.get_blas_funcs("trsv", (factor,))  # much faster than cho_solve on one vector
    return trsv(factor, trsv(factor, (b.conj() @ A).conj(), lower=1), lower=1, trans=2)


def _solve(A: _Array, b: _Array, rows: _Array, factor: _Array | None) -> _Array:
    """Least squares on `rows`, by the Cholesky factor of their Gram matrix if there is one."""
    if factor is not None:
        return _regress(A, b * rows, factor)
    if not rows.any():
        return np.zeros(A.shape[1], A.dtype)
    cond = max(A.shape) ** 0.5 * np.finfo(A.dtype).eps
    return linalg.lstsq(A[rows], b[rows], cond, lapack_driver="gelsy", check_finite=False)[0]


def _predict(X: _Array, coef: _Array) -> _Array:
    return np.array([X @ vector for vector in coef])  # faster than one thin matrix product


def _nearest(X: _Array, y: _Array, coef: _Array) -> _Array:
    return np.abs(y - _predict(X, coef)).argmin(axis=0)


def _rms(a: _Array, axis: int | None = None) -> _Array:
    a = np.abs(a) if np.iscomplexobj(a) else a
    return np.sqrt(np.einsum("ij,ij->j", a, a) / len(a) if axis == 0 else np.mean(a * a))


def sparse_em(
    X: ArrayLike,
    y: ArrayLike,
    sparsity: int,
    components: int = 2,
    *,
    noise: float,
    rng: np.random.Generator | int | None = None,
    restarts: int = 5,
    max_iterations: int = 200,
) -> Fit:
    """Fit `components` vectors with at most `sparsity` non-zeros in all, under Gaussian noise.

    `X` is real, with nearly independent columns of any mean and scale; `noise` is the standard
    deviation σ. The message passing of the Hadamard design finds the supports, learning the
    mixture weights on the way, and the values are fitted on those supports, for `X` as given.
    It starts afresh up to `restarts` times, until the residuals are as small as the noise allows.
    `converged` says that they are; otherwise the best attempt is returned. No judge checks it.
    """
    X, y = _data(X, y)
    if np.iscomplexobj(X):
        raise ValueError("sparse_em needs real X and y; alternating_minimization takes complex")
    sparsity = whole("sparsity", sparsity)
    components = whole("components", components)
    restarts = whole("restarts", restarts, 0)
    max_iterations = whole("max_iterations", max_iterations)
    m, n = X.shape
    if sparsity >= components * n:
        raise ValueError(f"sparsity must be below components * n = {components * n}")
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise must be a finite standard deviation, 0 or more, not {noise!r}")
    if not y.any() or not X.any():
        return Fit(np.zeros((components, n)), np.zeros(m, np.intp), 0, not y.any())

    rng = np.random.default_rng(rng)
    plain = _is_plain(X)
    Z = X if plain else (X - X.mean(axis=0)) / np.where(np.ptp(X, axis=0), X.std(axis=0), np.inf)
    scale = float(_rms(_rms(Z, axis=0))) or 1.0
    samples = standardise(_operator(Z, scale), y)
    # The noise alone leaves a mean square of σ², with a relative standard error of sqrt(2 / m).
    enough = max(noise / samples.unit, 1e-9) ** 2 * (1 + 4 * (2 / m) ** 0.5)
    steps = itertools.count()
    best, best_loss = np.zeros((components, n)), np.inf
    for start in range(restarts + 1):
        apart = not plain and start % 2 == 0  # centring gives intercepts, which may differ
        rough = pass_messages(
            samples, components, rng, apart=apart, limit=max_iterations, tick=steps.__next__
        )
        fit = polish(samples, rough, lambda: None, sparsity)
        coef = fit.vectors * samples.unit / scale
        coef.flat[np.argsort(abs(coef), axis=None)[:-sparsity]] = 0
        if not plain:
            labels = _nearest(Z, samples.y - fit.intercepts[:, None], fit.vectors / scale)
            coef = _refit(X, y, coef != 0, labels, sparsity, enough**0.5 * samples.unit)
        loss = np.mean(np.min(abs(y - _predict(X, coef)) / samples.unit, axis=0) ** 2)
        if loss < best_loss:
            best, best_loss = coef, loss
        if loss <= enough:
            break
    return Fit(best, _nearest(X, y, best), next(steps), bool(best_loss <= enough))


def _is_plain(X: _Array) -> bool:
    """Whether the columns' means and spreads vary no more than those of Gaussian entries do."""
    spreads = X.std(axis=0)
    z = np.r_[X.mean(axis=0), 2**0.5 * (spreads - spreads.mean())] * len(X) ** 0.5 / _rms(X)
    return bool(abs(z).max() < _CHANCE and _rms(z) < 1 + _CHANCE / (2 * len(z)) ** 0.5)


def _refit(X: _Array, y: _Array, held: _Array, labels: _Array, count: int, noise: float) -> _Array:
    """Stepwise least squares from the entries `held`. It finds constant columns too."""
    least = sigmas(FALSE_ALARM / held.size) * noise
    sizes = np.where(X.any(axis=0), _rms(X, axis=0), 1)
    for grows in [True] * _SWAPS + [False]:
        coef, worth = np.zeros((2, *held.shape))  # worth: the length of what only an entry explains
        for row, own in enumerate(held):
            A, b = X[labels == row] / sizes, y[labels == row]
            rest = A - A[:, own] @ (np.linalg.pinv(A[:, own]) @ A)
            own[np.argmax(abs(b @ rest) / (linalg.norm(rest, axis=0) + _ROUNDING))] |= grows
            inverse = np.linalg.pinv(A[:, own])
            coef[row, own] = inverse @ b / sizes[own]
            worth[row, own] = abs(inverse @ b) / (linalg.norm(inverse, axis=1) + _ROUNDING)
        labels = _nearest(X, y, coef)
        held = worth > max(np.sort(worth, axis=None)[-count - 1], least)
    return coef


def _operator(X: _Array, scale: float) -> LinearOperator:
    """X / scale. Products in single precision stay single, which halves their time."""
    single = (X / scale).astype(np.float32)
    return LinearOperator(
        X.shape,
        lambda v: single @ v if v.dtype == single.dtype else X @ v / scale,
        lambda v: v @ single if v.dtype == single.dtype else v @ X / scale,
        dtype=float,
    )


def _data(X: Any, y: Any) -> tuple[_Array, _Array]:
    X, y = np.asarray(X.toarray() if sparse.issparse(X) else X), np.asarray(y)
    if X.ndim != 2 or y.shape != X.shape[:1] or not X.size:
        raise ValueError(f"X must be (m, n) and y (m,), not empty; got {X.shape} and {y.shape}")
    dtype = complex if np.iscomplexobj(X) or np.iscomplexobj(y) else float
    X, y = X.astype(dtype, copy=False), y.astype(dtype, copy=False)
    if not (np.isfinite(X).all() and np.isfinite(y).all()):
        raise ValueError("X and y must be finite: drop the samples that hold NaN or infinity")
    return X, y
