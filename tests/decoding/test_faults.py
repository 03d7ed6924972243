"""A quick share of the trials under instrument faults; `python tests/faults.py` runs 20,000."""

import numpy as np
import pytest
from faults import FEW, fault_trial


@pytest.mark.parametrize(
    ("kind", "trials"),
    [("noiseless", 800), ("real", 800), ("lean", 800), ("robust", 150), ("lean-robust", 250)],
)
def test_no_fault_gives_a_wrong_answer_and_a_small_one_costs_little(kind, trials):
    outcomes = [fault_trial(kind, seed) for seed in range(trials)]
    assert [o.description for o in outcomes if o.wrong or o.falsely_complete] == []
    light = [o.recovered for o in outcomes if o.method == "auto" and o.spoilt < FEW]
    assert len(light) > trials / 10 and np.mean(light) >= 0.95
