"""The package as a user gets it: installed, and run away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "-q"]


def run(*command, cwd, **environment):
    environment = {**os.environ, **{name: str(value) for name, value in environment.items()}}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo(source, tmp_path):
    bare = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        run(*PIP, "wheel", *bare, str(ROOT), cwd=tmp_path)
        package = str(next(tmp_path.glob("*.whl")))
    elif shutil.which("git") and (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    site = tmp_path / "site"
    run(*PIP, "install", *bare, "--target", str(site), package, cwd=tmp_path)
    where = "import mixcolor; print(mixcolor.__file__)"
    assert run(sys.executable, "-c", where, cwd=tmp_path, PYTHONPATH=site).startswith(str(site))
    said = run(str(site / "bin" / "mixcolor"), "demo", cwd=tmp_path, PYTHONPATH=site)
    assert "Exact: True" in said
    assert (tmp_path / "mixcolor-demo.png").stat().st_size > 10_000


def test_decoding_loads_no_plotting_notebook_or_dask_code(tmp_path):
    script = "import sys; from mixcolor import *; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", script, cwd=tmp_path).split())
    assert "mixcolor.decoding" in loaded
    assert not loaded & {"matplotlib", "IPython", "ipywidgets", "pandas", "dask", "distributed"}


def test_editing_a_callee_leaves_no_stale_machine_code(tmp_path):
    shutil.copytree(ROOT / "mixcolor", tmp_path / "mixcolor")
    script = "import mixcolor as mc; print(mc.NoiselessDesign(9, 2).queries([1]).sum())"
    command, cache = (sys.executable, "-c", script), tmp_path / "cache"
    before = run(*command, cwd=tmp_path, NUMBA_CACHE_DIR=cache)
    assert any(cache.rglob("*.nbc"))
    callee = tmp_path / "mixcolor" / "designs" / "noiseless.py"
    callee.write_text(
        callee.read_text("utf-8").replace("location), -2)", "location), -9)"), "utf-8"
    )
    assert run(*command, cwd=tmp_path, NUMBA_CACHE_DIR=cache) != before


def test_it_works_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    script = "from mixcolor.primitives import ratio_test; print(ratio_test(1, 1j, 8))"
    assert (
        run(sys.executable, "-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "file") == "2\n"
    )
