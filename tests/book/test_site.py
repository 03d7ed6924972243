"""`make site` has no warning. These tests are of what it could still leave out."""

import re
import runpy
from pathlib import Path

import yaml

import mixcolor as mc

ROOT = Path(__file__).resolve().parents[2]


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert set(mc.__all__) <= set(re.findall(r":: (?:mixcolor\.)?(\w+)$", page, re.MULTILINE))


def test_one_setting_turns_on_the_binder_links(monkeypatch):
    def options(repository):
        monkeypatch.setenv("REPOSITORY", repository)
        return runpy.run_path(str(ROOT / "docs/conf.py"))["html_theme_options"]

    assert not {"launch_buttons", "repository_url"} & options("").keys()
    published = options("https://github.com/OWNER/NAME")
    assert published["repository_url"].endswith("/OWNER/NAME") and published["launch_buttons"]


def test_the_citation_is_of_the_paper_that_the_readme_names():
    paper = yaml.safe_load((ROOT / "CITATION.cff").read_text())["preferred-citation"]
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert f"[{paper['title']}](https://doi.org/{paper['doi']})" in readme
