"""Matrix Market files of known vectors: each number is read as it was meant, or refused."""

import bz2
import gzip

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from mixcolor.files.truth import read_truth

HEAD = "%%MatrixMarket matrix coordinate real general\n% a comment\n2 3 2\n"
PLAIN = HEAD + "1 2 1500\n2 3 -0.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, n=3):
        (tmp_path / "t").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_truth(tmp_path / "t", n).toarray()

    return read


SPELLINGS = {
    "fortran": HEAD + "1 2 1.5D+03\n2 3 -2.5d-1\n",
    "decimal comma": HEAD + "1 2 1500,0\n2 3 -0,25\n",
    "minus sign": PLAIN.replace("-", "−"),
    "space at the end": PLAIN.rstrip() + " ",
    "blank lines, tabs and CRLF": PLAIN.replace(" ", "\t").replace("\n", "\r\n\r\n"),
    "capitals": PLAIN.upper(),
    "byte order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "code page": PLAIN.replace("comment", "café").encode("cp1252"),
    "indices as floats": HEAD + "1.0 2e0 1500\n2 3 -0.25\n",
    "gzip": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(name, read):
    assert read(SPELLINGS[name]).tolist() == [[0, 1500, 0], [0, 0, -0.25]]


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 0, 2], [0, 3, 0]],
        [[1.5, 0, 2j], [0, 3 - 1j, 0]],
        [[1, 2, 3], [2, 0, 4], [3, 4, 5]],
        [[0, 2, 3], [-2, 0, 4], [-3, -4, 0]],
        [[1, 2j, 3], [-2j, 0, 4], [3, 4, 5]],
    ],
    ids=["integer", "complex", "symmetric", "skew", "hermitian"],
)
def test_what_scipy_writes(matrix, form, read, tmp_path):
    mmwrite(tmp_path / "m.mtx", form(np.array(matrix)))
    assert read((tmp_path / "m.mtx").read_bytes()).tolist() == matrix


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_unsigned_integers(form, read, tmp_path):
    mmwrite(tmp_path / "m.mtx", form(np.uint32([[4_000_000_000, 0, 2], [0, 3, 0]])))
    assert read((tmp_path / "m.mtx").read_bytes()).tolist() == [[4e9, 0, 2], [0, 3, 0]]


def test_a_dense_file_that_packs_a_thousandfold(read):
    text = "%%MatrixMarket matrix array real general\n200000 1\n" + "0\n" * 199_999 + "7\n"
    packed = bz2.compress(text.encode())
    assert len(text) > 2000 * len(packed) and read(packed, 200_000)[0, -1] == 7


REFUSED = {
    "line 5: '2.5x' is not a number": PLAIN.replace("-0.25", "2.5x"),
    "line 5: .* does not fit the banner's integer": PLAIN.replace("real", "integer"),
    "line 5: .* does not fit the banner's real": PLAIN.replace("-0.25", "1+2i"),
    "line 5: .* should be 3 numbers": PLAIN.replace("-0.25", "1 2"),
    "line 4: .* should be 2 numbers": PLAIN.replace("real", "pattern"),
    "line 5: .* is not finite": PLAIN.replace("-0.25", "nan"),
    "line 4: the comma .* may mark": HEAD + "1 2 1,500\n2 3 1\n",
    "line 4: .* needs a column from 1 to 3": PLAIN.replace("1 2 1", "1 0 1"),
    "line 6: it declares only 2": PLAIN + "1 1 1\n",
    "line 3: give the sizes": PLAIN.replace("2 3 2", "2 3"),
    "it has 2 of its 1000000000000 entries": PLAIN.replace("2 3 2", "2 3 1e12"),
    "2 by 3 and symmetric": PLAIN.replace("general", "symmetric"),
    "line 1 should read": "",
    "not a whole": gzip.compress(PLAIN.encode())[:-12],
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_give_the_line(message, read):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])
