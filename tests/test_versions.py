"""The three versions of Algorithm 1 differ just where the book says that they do."""

import numpy as np
import pytest
from scipy import sparse

import mixcolor as mc
from mixcolor import versions


def grades(truth, bins_per_nonzero=3.71, seed=0):
    K, shape = truth.nnz, {"degree": 15, "repeats": 3, "verifications": 3, "seed": seed}
    design = mc.NoiselessDesign(truth.shape[1], K, bins=round(bins_per_nonzero * K), **shape)
    draws = np.random.default_rng(seed).integers(2, size=design.num_measurements)
    y = (design.matrix() @ truth.T).toarray()[np.arange(len(draws)), draws]
    return [mc.score(solve(design, y), truth) for solve in versions.VERSIONS.values()]


def test_all_are_exact_where_supports_are_apart():
    values = np.random.default_rng(0).standard_normal(100)
    truth = sparse.csr_array((values, (np.arange(100) % 2, 3 * np.arange(100))), (2, 300))
    assert all(grade.exact for grade in grades(truth))


def test_only_the_printed_version_falls_into_the_overlap_trap():
    printed, with_rule, judged = grades(mc.random_mixture(100, 100, rng=0))
    assert printed.wrong and with_rule.exact and judged.exact


def test_only_the_judge_is_never_wrong_below_the_threshold():
    runs = [grades(mc.random_mixture(2000, 60, rng=seed), 2.2, seed) for seed in range(12)]
    assert any(with_rule.wrong for _, with_rule, _ in runs)
    assert not any(judged.wrong for *_, judged in runs)


def test_the_overlap_rule_gives_the_answer_that_trace_shows():
    design = mc.RobustDesign(256, 20, step=1, levels=5, noise=0.2)
    y = mc.simulate(design, mc.random_mixture(256, 20, levels=5, rng=0), rng=0)
    shown = mc.trace(design, y, method="paper")[-2].vectors(design)
    assert shown.nnz and (versions.with_the_overlap_rule(design, y) != shown).nnz == 0


def test_a_majority_matches_rows_and_counts_zero_as_a_vote():
    runs = [
        [[1, 2, 3, 0, 0, 0], [0, 0, 0, 4, 5, 6]],
        [[0, 0, 0, 4, 5, 0], [1, 2, 7, 0, 0, 0]],
        [[1, 0, 8, 0, 0, 0], [0, 0, 0, 4, 0, 0]],
    ]
    merged = versions.majority([sparse.csr_array(run) for run in runs])
    assert merged.toarray().tolist() == [[1, 2, 0, 0, 0, 0], [0, 0, 0, 4, 5, 0]]


@pytest.mark.parametrize(
    ("solve", "design", "message"),
    [
        (versions.as_printed, mc.NoiselessDesign(100, 10, real=True), "complex queries"),
        (versions.as_printed, mc.NoiselessDesign(100, 10), "measurements"),
        (versions.with_the_overlap_rule, mc.HadamardDesign(100, 10), "with bins"),
    ],
)
def test_what_a_version_cannot_read_is_refused(solve, design, message):
    with pytest.raises(ValueError, match=message):
        solve(design, [1.0, 2.0])
