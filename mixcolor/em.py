"""The rivals: expectation-maximisation for mixed linear regression on an unstructured design."""

import itertools
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse
from scipy.special import softmax

from ._arguments import whole

__all__ = ["Fit", "alternating_minimization", "sparse_em"]

_Array = NDArray[Any]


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

    def regress(target: _Array) -> _Array:
        return _regress(A, target, factor)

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

    `X` must be real, with independent entries of mean zero and equal variance; `noise` is the
    standard deviation σ. Approximate message passing with a spike-and-slab prior finds the
    supports, learning the mixture weights on the way, and EM on those supports fits the values.
    It starts afresh up to `restarts` times, until the residuals are as small as the noise allows.
    `converged` says that they are; otherwise the best attempt is returned.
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
    scale, size = float(_rms(_rms(X, axis=0))), float(_rms(y))
    A, b, sigma = (X / scale).astype(np.float32), y / size, max(noise / size, 1e-9)
    best, best_loss, iterations, converged = np.zeros((components, n)), np.inf, 0, False
    for _ in range(restarts + 1):
        coef, count = _pass_messages(A, b, sparsity, components, sigma, rng, max_iterations)
        coef = _refit(X, b, coef / scale, sparsity, sigma)
        iterations += count
        loss = float(np.mean(np.min((b - _predict(X, coef)) ** 2, axis=0)))
        if loss < best_loss:
            best, best_loss = coef, loss
        if converged := loss <= sigma**2 * (1 + 4 * (2 / m) ** 0.5):
            break
    return Fit(best * size, _nearest(X, b, best), iterations, bool(converged))


def _pass_messages(
    A: _Array, b: _Array, K: int, L: int, sigma: float, rng: np.random.Generator, limit: int
) -> tuple[_Array, int]:
    """Posterior means by damped generalised approximate message passing, for unit-scale data.

    The L values at one coordinate are treated jointly, since early on the data says much about
    their sum and little about which vector holds it.
    """
    m, n = A.shape
    density, slab = K / (L * n), L / K
    # Row p of `masks` says which vectors are non-zero at a coordinate: at most three, or all.
    sizes = sorted({*range(min(L, 3) + 1), L})
    patterns = [p for size in sizes for p in itertools.combinations(range(L), size)]
    masks = np.array([[k in p for k in range(L)] for p in patterns], float)
    blocks = masks[:, :, None] * masks[:, None, :]
    prior = masks.sum(axis=1) * np.log(density / (1 - density))

    coef = rng.normal(size=(L, n)) * (0.01 / n) ** 0.5  # only to tell the vectors apart
    average, covariance, weights = coef, np.eye(L), np.full(L, 1 / L)
    scores, precision = np.zeros((L, m)), np.zeros((L, L))
    for iteration in range(1, limit + 1):
        damping = 0.7 if iteration > 1 else 1.0
        # Each sample: which vector made it, and how its prediction should move.
        residuals = b - _predict(A, coef.astype(A.dtype)) + covariance @ scores
        variances = np.diag(covariance)[:, None] + max(sigma**2, 1e-6)
        for _ in range(3):  # never be surer than the residuals allow, or the iteration runs away
            errors = residuals**2 / variances
            shares = softmax(np.log(weights[:, None] / variances**0.5) - errors / 2, axis=0)
            variances *= max(1.0, float((shares * errors).sum()) / m)
        if iteration > 10:
            weights = (shares.sum(axis=1) + 0.02 * m) / (m + 0.02 * m * L)
        fresh = shares * residuals / variances
        scores += damping * (fresh - scores)
        precision += damping * (fresh @ fresh.T - precision)
        average = average + damping * (coef - average)
        # Each coordinate: which vectors hold it, and with what values.
        field = precision @ average + _predict(A.T, scores.astype(A.dtype))
        inverses = np.linalg.inv(precision * blocks + np.eye(L) / slab)
        means = (inverses * blocks) @ field
        evidence = prior + np.linalg.slogdet(inverses)[1] / 2
        chances = softmax(evidence[:, None] + (means * field).sum(axis=1) / 2, axis=0)
        weighted = chances[:, None] * means
        old, coef = coef, weighted.sum(axis=0)
        moment = np.tensordot(chances.sum(axis=1), inverses * blocks, 1)
        moment += (weighted @ means.transpose(0, 2, 1)).sum(axis=0)
        covariance += damping * (moment - coef @ coef.T - covariance)
        if np.sum((coef - old) ** 2) < 1e-6 and np.trace(covariance) < max(sigma**2, 1e-4):
            break
    return coef, iteration


def _refit(X: _Array, b: _Array, coef: _Array, K: int, sigma: float) -> _Array:
    """EM on the K largest entries, less those that the noise alone could have made."""
    keep = np.zeros(coef.shape, bool)
    keep.flat[np.argsort(np.abs(coef), axis=None)[-K:]] = True
    used = keep.any(axis=0)
    Z, keep, values = X[:, used], keep[:, used], (coef * keep)[:, used]
    for step in range(20):
        errors = (b - values @ Z.T) ** 2
        variance = max(sigma**2, errors.min(axis=0).mean())
        for k, root in enumerate(softmax(-errors / (2 * variance), axis=0) ** 0.5):
            design = Z * root[:, None]
            if step == 10:
                strength = values[k] ** 2 * (design**2).sum(axis=0)
                keep[k] &= strength > 4 * np.log(coef.size) * variance
            values[k] = 0
            values[k, keep[k]] = np.linalg.lstsq(design[:, keep[k]], b * root)[0]
    coef = np.zeros_like(coef)
    coef[:, used] = values
    return coef


def _data(X: Any, y: Any) -> tuple[_Array, _Array]:
    X, y = np.asarray(X.toarray() if sparse.issparse(X) else X), np.asarray(y)
    if X.ndim != 2 or y.shape != X.shape[:1] or not X.size:
        raise ValueError(f"X must be (m, n) and y (m,), not empty; got {X.shape} and {y.shape}")
    dtype = complex if np.iscomplexobj(X) or np.iscomplexobj(y) else float
    X, y = X.astype(dtype, copy=False), y.astype(dtype, copy=False)
    if not (np.isfinite(X).all() and np.isfinite(y).all()):
        raise ValueError("X and y must be finite: drop the samples that hold NaN or infinity")
    return X, y
