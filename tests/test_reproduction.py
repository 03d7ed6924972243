"""docs/reproduction.md says what the verdict files in figures/ say."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SCRIPT = runpy.run_path(str(ROOT / "tools/verdicts.py"))
page = SCRIPT["page"]
HEADER = "item,claim,paper,ours,verdict,note\n"


def test_the_page_is_in_step_with_the_verdict_files():
    committed = (ROOT / "docs/reproduction.md").read_text(encoding="utf-8")
    assert committed == page(ROOT), "run `python tools/verdicts.py`, and commit the page"


@pytest.fixture
def root(tmp_path):
    for folder in ("docs", "figures", "notebooks"):
        (tmp_path / folder).mkdir()
    (tmp_path / "notebooks/03_ratio.py").touch()
    text = f"before\n{SCRIPT['BEGIN']}stale\n{SCRIPT['END']}after\n"
    (tmp_path / "docs/reproduction.md").write_text(text)
    return tmp_path


def test_only_the_marked_part_is_rewritten(root):
    rows = 'Table I,"|y| and\np*",1.50,007,partly,\n'
    (root / "figures/verdicts_03.csv").write_text(HEADER + rows)
    text = page(root)
    assert text.startswith("before\n") and text.endswith("after\n") and "stale" not in text
    assert r"| Table I | \|y\| and p\* | 1.50 | 007 | partly |  |" in text
    assert "0 reproduced, 1 partly, 0 not reproduced" in text
    assert "`make figures NB=03`" in text and "(../notebooks/03_ratio.ipynb)" in text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("03", HEADER + "a,b,c,d,yes,\n", "the verdict 'yes'"),
        ("03", "item,verdict\na,partly\n", "with the columns"),
        ("03", HEADER, "a row or more"),
        ("04", HEADER + "a,b,c,d,partly,\n", "exactly one chapter"),
    ],
)
def test_a_bad_verdict_file_is_named(root, name, content, message):
    (root / f"figures/verdicts_{name}.csv").write_text(content)
    with pytest.raises(ValueError, match=f"verdicts_{name}.csv.*{message}"):
        page(root)


def test_a_page_without_its_markers_is_refused(root):
    (root / "docs/reproduction.md").write_text(f"before\n{SCRIPT['BEGIN']}after\n")
    with pytest.raises(ValueError, match="lost a marker"):
        page(root)
