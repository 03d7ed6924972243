"""The examples of bases in docs/hadamard.md, run as they are printed."""

import re
from pathlib import Path

import numpy as np
import pytest
import pywt
from scipy.sparse.linalg import LinearOperator

import mixcolor as mc

PAGE = (Path(__file__).parents[2] / "docs/hadamard.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


def run(wavelet):
    """The page's code, up to the end of the wavelet example."""
    (last,) = [i for i, block in enumerate(BLOCKS) if "pywt" in block]
    names = {}
    exec("\n".join([*BLOCKS[:last], BLOCKS[last].replace("db4", wavelet)]), names)
    return names


@pytest.mark.parametrize("wavelet", ["db4", "haar", "sym8"])
@pytest.mark.filterwarnings("ignore:Level value")  # a periodic transform has no boundary
def test_the_pictures_have_the_true_wavelet_coefficients(wavelet):
    names = run(wavelet)
    truth, result = names["truth"].toarray(), names["result"]
    grade = mc.score(result, truth, tolerance=0.2)
    assert result.complete and grade.exact
    for picture, true in zip(names["pictures"][grade.order], truth, strict=True):
        bands = pywt.wavedec2(picture, wavelet, "periodization", level=3)
        assert pywt.coeffs_to_array(bands)[0].ravel() == pytest.approx(true, abs=0.2)


def test_a_wavelet_that_is_not_orthogonal_is_refused():
    with pytest.raises(ValueError, match='an orthogonal wavelet and mode="periodization"'):
        run("bior2.2")


@pytest.mark.parametrize("width", [64, 70])  # as the user may declare it: the signal's, or its own
def test_a_transform_that_pads_is_refused(width):
    basis = LinearOperator(
        (64, width),
        lambda c: pywt.idwt(*np.split(c, 2), "db4"),
        lambda x: np.concatenate(pywt.dwt(x, "db4")),
        dtype=float,
    )
    with pytest.raises(ValueError, match='an orthogonal wavelet and mode="periodization"'):
        mc.decode(mc.HadamardDesign(64, measurements=9), np.ones(9), basis=basis)
