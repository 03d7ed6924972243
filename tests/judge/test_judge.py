"""The judge trusts no finder. Each of its rules has a test here that fails without the rule."""

import dataclasses

import numpy as np
import pytest
from faults import fault_trial
from scipy import sparse
from trials import GRID, small_designs

import mixcolor as mc
from mixcolor.decoding import find_and_judge
from mixcolor.judge import misfit
from mixcolor.judge.account import account_for
from mixcolor.judge.proof import prove_colours
from mixcolor.judge.refit import refit
from mixcolor.judge.report import report
from mixcolor.judge.verdict import judge_vectors
from mixcolor.measurements import into_bins
from mixcolor.peeling.board import Run, balls_of, board_of

EVERY = pytest.mark.parametrize("design", small_designs(), ids=lambda design: design.kind)


def errors_of(design, claim):
    return np.full(claim.nnz, design.noise / 20) + 1e-15 * abs(claim.data)


def judged(design, y, claim):
    """The result when some finder claims these vectors."""
    claim = sparse.csr_array(claim)
    measured = [(design, into_bins(design, y, None))]
    return report(judge_vectors(measured, claim, errors_of(design, claim)), [], "auto")


def claimed(design, y, claim, precision=None):
    claim = sparse.csr_array(claim)
    errors = errors_of(design, claim) + (precision or 0) * abs(claim.data)
    return Run(design, into_bins(design, y, precision), board_of(design, balls_of(claim, errors)))


def right(result, truth):
    grade = mc.score(result, truth)
    assert grade.wrong == 0 and (grade.exact or not result.complete), result.message
    return grade


def mixture(design, seed=0, **options):
    truth = mc.random_mixture(design.n, design.sparsities, levels=5, rng=seed, **options)
    return truth, mc.simulate(design, truth, rng=seed)


# A finder that lies.


def lies(true, rng):
    some = np.flatnonzero(true.any(axis=0))
    some = some[rng.random(len(some)) < rng.choice([0.1, 0.5])]
    swapped, scaled, invented, dropped = (true.copy() for _ in range(4))
    swapped[:, some] = true[::-1, some]
    scaled[:, some] *= 2
    invented[0, rng.integers(true.shape[1], size=3)] = 1
    dropped[:, some] = 0
    merged = [np.where(true[0], true[0], true[1]), 0 * true[0]]
    return swapped, scaled, invented, dropped, merged, [true.mean(axis=0)] * 2


@EVERY
@pytest.mark.parametrize("equal", [0, 0.5])
def test_a_true_claim_is_upheld_and_a_false_one_is_not(design, equal):
    upheld = 0
    for seed in range(20):
        truth, y = mixture(design, seed, equal=equal)
        upheld += judged(design, y, truth).complete
        for claim in lies(truth.toarray(), np.random.default_rng(seed)):
            right(judged(design, y, claim), truth)
    assert upheld >= 18


def test_the_judge_adds_no_colour_to_algorithm_1():
    design = mc.NoiselessDesign(10**5, 300, degree=15, bins=800, repeats=3, verifications=3)
    gained = 0
    for seed in range(20):
        y = mc.simulate(design, mc.random_mixture(design.n, 300, rng=seed), rng=seed)
        *_, own, last = mc.trace(design, y, method="paper")
        assert (own.colours[last.colours >= 0] >= 0).all()
        gained += mc.decode(design, y).coef.nnz > np.count_nonzero(own.colours >= 0)
    assert gained  # there were colours to add


# Parts and belief, on balls wired by hand. Each bin has six rows, which the vectors take in turn.

WIRING = {"a": [0, 1, 2], "b": [1, 2, 3], "u": [0, 3, 4], "v": [1, 3, 4], "s": [0, 2, 4]}
WIRING |= {"z": [5, 6, 7], "w": [2, 5, 6], "x": [0, 1, 5]}


class Wired:
    def __init__(self, *vectors, components=2):
        self.design = mc.LeanDesign(1009, 8, components, degree=3, bins=8, rows=6)
        bins = np.sort(self.design.bins_of(range(1009))).tolist()
        self.at = {name: bins.index(wiring) for name, wiring in WIRING.items()}
        self.A = self.design.matrix().toarray()
        self.y = np.zeros(48, complex)
        for bin in range(8):
            self.answer(bin, *vectors)

    def vector(self, names):
        beta = np.zeros(1009)
        beta[[self.at[name] for name in names]] = [np.sqrt(ord(name)) for name in names]
        return beta

    def answer(self, bin, *vectors):
        for row in range(6 * bin, 6 * bin + 6):
            self.y[row] = self.A[row] @ self.vector(vectors[row % len(vectors)])

    def prove(self, *claims, **options):
        run = claimed(self.design, self.y, [self.vector(names) for names in claims])
        self.count, self.board = prove_colours([run], **options)[0], run.board
        balls = run.board.found()
        return {name: ball for name, j in self.at.items() for ball in balls[balls["location"] == j]}


def test_zeros_alone_are_no_part():
    world = Wired("ab", "uv")
    world.answer(0, "")
    world.answer(1, "ab", "", "x")
    world.prove("ab", "uv")
    assert world.board.bins["parts"][:3].tolist() == [0, 1, 2]


def test_a_ball_must_be_sighted_twice():
    world = Wired("ab", "uv")
    world.answer(5, "z")
    assert not world.prove("abz", "uv")["z"]["believed"]
    world.answer(6, "z")
    assert world.prove("abz", "uv")["z"]["believed"]


def test_a_part_with_a_ball_that_is_not_believed_colours_nothing():
    world = Wired("ab", "uv")
    world.answer(0, "aux")  # by the one sighting of x, a and u would be of one colour
    balls = world.prove("abux", "v")
    assert not balls["x"]["believed"] and balls["a"]["has"] and balls["u"]["has"]
    assert balls["a"]["has"] != balls["u"]["has"]
    assert not world.board.checks["contradicted"].any()


def test_a_ball_must_not_be_mostly_absent():
    design = mc.NoiselessDesign(1000, 20, degree=30, bins=400, repeats=5, verifications=5)
    truth, y = mixture(design)
    false = truth.toarray()
    false[0, 7] = 1
    struck = np.isin(np.arange(len(y)) // design.layout.per_bin, design.bins_of([7])[0, :3])
    y = np.where(struck, mc.simulate(design, false, rng=0), y)
    [run] = find_and_judge(design, y, "auto", None)[0].runs
    [ball] = run.board.found()[run.board.found()["location"] == 7]
    assert ball["sightings"] == 3 and not ball["believed"]


def test_a_ball_known_to_few_digits_needs_more_sightings():
    design = mc.NoiselessDesign(10**4, 40, 1, real=True)
    truth, y = mixture(design)
    seen = design.bins_of(truth.indices[:1])[0]
    y.reshape(design.bins, -1)[seen[2:]] = np.nan
    for precision, believed in [(1e-15, True), (1e-7, False)]:
        run = claimed(design, y, truth, precision)
        prove_colours([run])
        assert run.board.found()["believed"][0] == believed


def test_one_number_with_few_digits_proves_no_share():
    design = mc.NoiselessDesign(1000, 1, 1, real=True)
    truth, y = mixture(design)
    y.reshape(design.bins, -1)[:, design.repeats :] = 99
    own = design.bins_of(truth.indices)[0]
    assert account_for(claimed(design, y, truth, 1e-15)).measured[own].all()
    assert not account_for(claimed(design, y, truth, 1e-5)).measured[own].any()


def test_under_noise_a_share_must_fit_most_queries_and_every_row():
    design = mc.RobustDesign(256, 2, noise=0.2, degree=64, bins=64, repeats=8, **GRID)
    y = mc.simulate(design, np.zeros((2, 256)), rng=0)
    claim = np.zeros((2, 256))
    claim[0, [6, 7]] = 4, -4  # these cancel in all index rows but one, and in some bins' checks
    assert (account_for(claimed(design, y, claim)).measured == 0b10).all()
    lean = mc.LeanRobustDesign(256, 2, noise=0.2, smallest=1, degree=8, bins=8)
    y = mc.simulate(lean, np.zeros((2, 256)), rng=0)
    assert (account_for(claimed(lean, y, claim)).measured == 0b10).all()


def test_a_ball_near_the_rounding_error_of_a_share_gets_no_colour_from_it():
    design = mc.LeanDesign(1009, 2, 1, degree=3, bins=3, rows=4)
    for small, held in [(1e-12, 1), (1e-10, 2)]:  # the tolerance is 2.4e-14
        truth = sparse.csr_array(([1, small], ([0, 0], [3, 500])), shape=(1, 1009))
        run = claimed(design, mc.simulate(design, truth, rng=0), truth)
        prove_colours([run])
        assert (np.bitwise_count(run.board.parts["holds"][:, 0]) == held).all()


def test_no_part_holds_two_values_at_one_location():
    design = mc.LeanDesign(1009, 3, 2, degree=3, bins=3, rows=6)
    truth = sparse.csr_array(([2.0, 3.0], [5, 9], [0, 1, 2]), shape=(2, 1009))
    claim = sparse.csr_array(([2.0, 1.0, -1.0, 3.0], [5, 7, 7, 9], [0, 3, 4]), shape=(2, 1009))
    run = claimed(design, mc.simulate(design, truth, rng=0), claim)
    prove_colours([run])
    assert not run.board.found()["sightings"][1:3].any()


def test_a_colour_with_one_twin_lacks_the_other_though_noise_cannot_tell_them_apart():
    design = mc.LeanRobustDesign(256, 20, noise=0.2, smallest=1)
    truth = mixture(design)[0].toarray()
    truth[:, 0] = 2, 2.25
    run = claimed(design, mc.simulate(design, truth, rng=0), truth)
    prove_colours([run])
    first, second = run.board.found()[:2]
    assert first["lacks"] & second["has"] and not first["has"] & second["has"]


# Colours.


def test_a_ball_seen_in_two_vectors_is_not_private():
    world = Wired("abs", "uvs")
    world.answer(2, "abs", "")  # the second vector's readings are dropped, and seem to omit s
    assert world.prove("abs", "uvs")["s"]["has"] == 0b11


def test_a_ball_that_never_meets_another_gets_no_colour():
    world = Wired("ab", "uvz")
    for claims in [("abz", "uv"), ("ab", "uvz")]:
        result = judged(world.design, world.y, [world.vector(names) for names in claims])
        assert result.unassigned["location"].tolist() == [world.at["z"]]
        assert result.coef.nnz == 4


def test_a_ball_that_a_second_vector_may_have_too_leaves_a_perfect_fit_incomplete():
    design = mc.LeanDesign(1000, 200, degree=6, bins=300, rows=10)
    truth = mixture(design)[0].toarray()
    j = np.flatnonzero(truth[0] * (truth[1] == 0))[0]
    truth[1, j] = truth[0, j]
    never_drawn = np.isin(np.arange(design.num_measurements) // 10, design.bins_of([j]))
    y = np.where(never_drawn, mc.simulate(design, truth[0]), mc.simulate(design, truth, rng=0))
    result = mc.decode(design, y)
    assert result.unexplained == 0 and right(result, truth).missing == 1


def test_nothing_is_coloured_by_elimination_beside_a_further_vector():
    design = mc.LeanDesign(10**5, 300, degree=6, bins=700, rows=16)
    for seed in range(20):
        truth = mc.random_mixture(10**5, [150, 30, 30], rng=seed)
        right(mc.decode(design, mc.simulate(design, truth, rng=seed)), truth)


def test_elimination_needs_a_place_where_a_further_vector_would_show():
    world = Wired("a", "w")  # they meet in one bin only, of six readings
    world.prove("a", "w")
    assert world.count == (2, False)
    world = Wired("ab", "uv")
    world.prove("ab", "uv")
    assert world.count == (2, True)


def test_fewer_vectors_than_planned_must_be_proved():
    world = Wired("ab", "uv", components=3)
    world.prove("ab", "uv", "")
    assert world.count == (3, False)


def test_much_that_is_left_over_counts_as_a_further_vector():
    world = Wired("ab", "uv", "sx")
    world.prove("ab", "uv")
    assert world.count == (3, False)


def test_where_peeling_stalls_a_ball_that_all_vectors_omit_shows_a_further_one():
    design = mc.LeanDesign(10**5, 50, 1)  # two rows a bin, so no bin can show two vectors
    for seed in range(300):
        truth = mc.random_mixture(10**5, 66, equal=0.4, rng=seed)
        right(mc.decode(design, mc.simulate(design, truth, rng=seed), method="paper"), truth)


def test_where_the_model_is_in_doubt_there_are_no_fewer_vectors_than_planned():
    design = mc.NoiselessDesign(1000, 40)
    alone = mc.random_mixture(1000, 20, 1, rng=0)
    y = mc.simulate(design, alone, rng=0)
    assert prove_colours([claimed(design, y, alone)])[0].vectors == 1
    assert prove_colours([claimed(design, y, alone)], trusting=False)[0].vectors == 2


def test_two_vectors_too_many_may_be_any_number_so_nothing_is_coloured():
    design = mc.NoiselessDesign(1000, 100, 1, degree=15, bins=400, repeats=12, verifications=12)
    truth = mc.random_mixture(1000, 100, 4, rng=0)
    verdict = find_and_judge(design, mc.simulate(design, truth, rng=0), "auto", None)[0]
    assert verdict.vectors == 3 and not verdict.runs[0].board.found()["lacks"].any()


def test_a_contradiction_withholds_the_balls_of_its_bin():
    design = mc.NoiselessDesign(1000, 40)
    truth, y = mixture(design)
    bins = design.bins_of(truth.indices)
    bin = next(b for b in bins[0] if b in bins[-1])
    false = truth.toarray()
    false[:, truth.indices[0]] = false[::-1, truth.indices[0]]  # in this bin, a ball changes sides
    y.reshape(design.bins, -1)[bin] = mc.simulate(design, false, rng=0).reshape(design.bins, -1)[
        bin
    ]
    result = mc.decode(design, y)
    assert right(result, truth).correct > 25
    assert truth.indices[0] in result.unassigned["location"]


def test_odds_colour_a_shared_ball_only_on_enough_evidence():
    for degree, colours in [(3, 0), (12, 0b11)]:
        design = mc.LeanDesign(10**5, 60, degree=degree, bins=40 * degree, rows=8)
        truth = mc.random_mixture(10**5, 60, rng=0).toarray()
        crowded = design.bins_of(np.flatnonzero(truth.any(axis=0)))
        alone = np.flatnonzero(~np.isin(design.bins_of(range(10**5)), crowded).any(axis=1))
        if degree > 3:  # no coordinate is alone in so many bins, so empty them
            alone = np.array([0])
            meets = np.isin(design.bins_of(range(10**5)), design.bins_of([0])).any(axis=1)
            truth[:, meets] = 0
        truth[:, alone[0]] = 7
        run = claimed(design, mc.simulate(design, truth, rng=0), truth)
        prove_colours([run])
        assert run.board.found()["has"][run.board.found()["location"] == alone[0]] == colours


# Patterns in the misfit.


@pytest.mark.parametrize("rows", [7, 40])
@pytest.mark.parametrize("steps", [1, -1])
def test_shifted_readings_give_no_turned_phases(rows, steps):
    design = mc.LeanDesign(4096, 60, rows=rows)
    truth, y = mixture(design)
    result = mc.decode(design, np.roll(y, steps))
    assert result.coef.nnz == len(result.unassigned) == 0


@pytest.mark.parametrize("kind", [mc.NoiselessDesign, mc.LeanDesign])
@pytest.mark.parametrize("stretch", [(0.04, 1), (0.3, 1), (0, 0.7), (0.2, 0.8), (0.4, 0.55)])
def test_a_gain_that_changes_gives_no_scaled_entry(kind, stretch):
    design = kind(10**5, 1000)
    for seed in range(3):
        truth, y = mixture(design, seed)
        y[int(stretch[0] * len(y)) : int(stretch[1] * len(y))] *= 1.01
        right(mc.decode(design, y), truth)


def test_the_conjugate_gives_no_ball_in_a_small_design():
    for seed in range(300):
        design = mc.NoiselessDesign(1000, 1, 1, degree=6, bins=10, repeats=1, verifications=1)
        truth, y = mixture(design := dataclasses.replace(design, seed=seed), seed)
        alias = design.bins_of([-truth.indices[0] % 1000]), design.bins_of(truth.indices)
        if len(np.intersect1d(*alias)) < 6:  # otherwise the conjugate is valid data of the alias
            right(mc.decode(design, y.conj()), truth)


def test_a_drifting_gain_under_noise_gives_no_biased_value():
    design = mc.LeanRobustDesign(4096, 60, noise=0.2, smallest=1)
    truth, y = mixture(design)
    right(mc.decode(design, y * np.linspace(1, 1.1, len(y))), truth)


def test_a_large_value_needs_the_gain_to_be_known_at_both_ends_of_the_run():
    design = mc.LeanRobustDesign(4096, 60, noise=0.2, smallest=1)
    bins = design.bins_of(np.arange(4096))
    inner = np.flatnonzero((abs(bins / design.bins - 0.5) < 0.3).all(axis=1))
    truth = mixture(design)[0].toarray()
    truth[0, inner[0]] = 100
    truth[1, inner[1]] = 0.25  # too small to find, so something is seen to be amiss
    y = mc.simulate(design, truth, noise=0, rng=0)
    y[len(y) // 6 : -len(y) // 6] *= 1.003  # which shows in no value but the large one
    y += np.random.default_rng(0).normal(0, 0.2, len(y))
    assert right(mc.decode(design, y), truth).correct >= 55


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param("lean-robust", 153, id="a gain that the ends of the run leave open"),
        pytest.param("lean-robust", 1977, id="a gain that changes in the middle only"),
        pytest.param("lean-robust", 4436, id="a gain that the values have taken up"),
        pytest.param("lean-robust", 1564, id="label runs that show fewer vectors than planned"),
        pytest.param("lean", 3674, id="a stuck instrument"),
        pytest.param("lean", 12205, id="an offset that passes for a ball in every other row"),
        pytest.param("lean", 2323, id="any number of further vectors"),
    ],
)
def test_rare_faults(kind, seed):
    outcome = fault_trial(kind, seed)
    assert not outcome.wrong and not outcome.falsely_complete


def test_much_misfit_anywhere_puts_the_model_in_doubt():
    design = mc.NoiselessDesign(1000, 100)
    truth, y = mixture(design)
    for every, holds in [(50, True), (10, False)]:
        run = claimed(design, y + (np.arange(len(y)) % every == 4), truth)
        assert misfit.model_holds(run, prove_colours([run])[1][0]) == holds


# Values under noise.


def test_a_value_beyond_the_grid_is_withheld():
    design = mc.RobustDesign(100, 10, noise=0.2, **GRID)
    truth = mixture(design)[0]
    truth.data[0] = 7
    result = judged(design, mc.simulate(design, truth, rng=0), truth)
    assert result.coef.nnz == 9 and abs(result.coef.data).max() <= 5


def test_a_grid_too_fine_for_the_noise_gives_no_value():
    design = mc.RobustDesign(100, 10, noise=0.6, repeats=12, **GRID)
    truth = mixture(design)[0]
    truth.data[:] = 5  # these are plain to see, but 4 would fit as well
    assert judged(design, mc.simulate(design, truth, rng=0), truth).coef.nnz == 0


def test_more_noise_than_a_design_may_declare_gives_no_value():
    design = mc.LeanRobustDesign(256, 10, noise=0.5, smallest=1, repeats=60)
    truth = 3 * mixture(design)[0]  # large, so that nothing else stands in their way
    for noise, entries in [(0.5, 10), (0.7, 0)]:
        assert mc.decode(design, mc.simulate(design, truth, noise=noise, rng=0)).coef.nnz == entries


def test_the_refit_drops_a_value_that_vanishes_or_is_not_fixed_to_within_the_declared_noise():
    design = mc.LeanRobustDesign(256, 20, noise=0.2, smallest=1)
    truth, y = mixture(design)
    claim = truth.toarray()
    claim[0, np.flatnonzero(claim[0] == 0)[0]] = 0.1
    run = claimed(design, y, claim)
    assert np.count_nonzero(refit([run])[0].board.found()["has"]) == 20
    stricter = run._replace(design=dataclasses.replace(design, noise=0.01))
    assert not refit([stricter])[0].board.found()["has"].any()


# Completeness.


def test_a_small_entry_shows_in_its_own_bins():
    design = mc.LeanRobustDesign(4096, 60, noise=0.2, smallest=1)
    truth = mixture(design)[0]
    truth.data[0] = 0.15
    result = mc.decode(design, mc.simulate(design, truth, rng=0))
    assert result.unexplained == 0 and right(result, truth).correct == 59


def test_many_tiny_entries_show_in_all_residuals():
    design = mc.LeanRobustDesign(4096, 60, noise=0.2, smallest=1)
    truth = mixture(design)[0].toarray()
    truth[truth == 0] = 0.005 * np.random.default_rng(0).choice([-1, 1], 2 * 4096 - 60)
    result = mc.decode(design, mc.simulate(design, truth, rng=0))
    assert result.coef.nnz == 60 and not result.complete


def test_a_vector_that_is_absent_from_many_bins_could_hide_a_non_zero():
    design = mc.LeanDesign(4096, 60)
    m = design.num_measurements
    for seed in range(200):
        truth = mixture(design, seed)[0]
        drew = np.repeat(np.random.default_rng(seed).integers(2, size=m), 6)[:m]
        answers = np.array([mc.simulate(design, row) for row in truth])
        right(mc.decode(design, answers[drew, np.arange(m)]), truth)
    silent = truth.toarray() * [[1], [0]]  # a second vector that never answers
    assert not judged(design, answers[0], silent).complete


def test_rounding_in_most_bins_could_hide_a_small_non_zero():
    design = mc.NoiselessDesign(1000, 40)
    truth = mixture(design)[0]
    truth.data[0] = 1e-20
    result = judged(design, mc.simulate(design, truth, rng=0), truth)
    assert result.coef.nnz == 40 and result.cause == mc.Cause.WIDE_RANGE


# Rounding that is inferred.


def test_a_tiny_entry_is_not_taken_for_a_residue():
    design = mc.NoiselessDesign(10**7, 10, degree=4, bins=40, repeats=3, verifications=3)
    for seed in range(20):
        truth = mixture(design, seed)[0]
        truth.data[:3] *= 1e-12
        y = mc.simulate(design, truth, rng=seed)
        assert mc.decode(design, np.r_[y[:-1], 99]).precision < 1e-15


def test_huge_outliers_do_not_turn_the_measurements_into_a_residue():
    design = mc.NoiselessDesign(1000, 20)
    truth, y = mixture(design)
    y[[5, 50]] = 1e20, -1e21
    assert right(mc.decode(design, y), truth).exact
