"""The package as a user gets it: installed, and run away from the checkout."""

import ast
import functools
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import platformdirs
import pytest

ROOT = Path(__file__).parents[2]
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


def test_editing_a_constant_that_a_kernel_reads_leaves_no_stale_machine_code(tmp_path):
    shutil.copytree(ROOT / "mixcolor", tmp_path / "mixcolor")
    script = "from mixcolor._support.cache import FOLDER; print(FOLDER)"
    before = run(sys.executable, "-c", script, cwd=tmp_path)
    limits = tmp_path / "mixcolor" / "_support" / "limits.py"  # which holds no kernel
    limits.write_text(limits.read_text("utf-8") + "MAX_COMPONENTS -= 1\n", "utf-8")
    assert run(sys.executable, "-c", script, cwd=tmp_path) != before


DECODE = """
import mixcolor as mc
from concurrent.futures import ThreadPoolExecutor
design = mc.NoiselessDesign(10**6, 200)
y = mc.simulate(design, mc.random_mixture(10**6, 200, rng=1), rng=2)
with ThreadPoolExecutor(8) as pool:
    print(sum(pool.map(lambda _: mc.decode(design, y).complete, range(8))))
"""


def test_threads_can_make_the_first_decode_together(tmp_path):
    assert [run(sys.executable, "-c", DECODE, cwd=tmp_path) for _ in range(3)] == ["8\n"] * 3


def test_a_numba_without_a_private_name_costs_only_time(tmp_path):
    script = "import numba.core.ccallback; del numba.core.caching.NullCache" + DECODE
    assert run(sys.executable, "-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path) == "8\n"
    assert not any(tmp_path.rglob("*.nbc"))


def test_it_works_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    script = "from mixcolor.primitives import ratio_test; print(ratio_test(1, 1j, 8))"
    assert (
        run(sys.executable, "-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "file") == "2\n"
    )


BINS = "import mixcolor as mc; print(mc.LeanDesign(1000, 10).bins_of([3]))"


def test_a_damaged_cache_is_replaced(tmp_path):
    command = sys.executable, "-c", BINS
    right = run(*command, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path)
    entries = list(tmp_path.rglob("*.nbc"))
    assert entries
    for damage in (
        lambda x: b"",
        lambda x: x[: len(x) // 2],
        lambda x: x[:900] + bytes(len(x) - 900),
    ):
        for path in entries:
            path.write_bytes(damage(path.read_bytes()))
        damaged = [path.read_bytes() for path in entries]
        assert run(*command, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path) == right
        assert not {path.read_bytes() for path in entries} & set(damaged)


def test_a_full_cache_is_not_blamed_on_the_output(tmp_path):
    script = """
import resource, signal, sys
from mixcolor.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))  # below any kernel, and above the output
main("design --kind lean --n 4 --sparsity 2 --degree 2 --bins 3 --rows 3 -o d".split())
sys.exit(main("queries d -o q".split()))
"""
    run(sys.executable, "-B", "-c", script, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache")
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_cold_processes_share_a_cache(tmp_path):
    script = "import mixcolor as mc; print(mc.{}Design(9, 2).queries([1]).sum())"
    commands = [(sys.executable, "-c", script.format(kind)) for kind in ("Lean", "Noiseless")] * 2
    call = functools.partial(run, cwd=tmp_path, NUMBA_CACHE_DIR=tmp_path)
    with ThreadPoolExecutor(4) as pool:
        cold = list(pool.map(lambda command: call(*command), commands))
    times = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
    assert [call(*command) for command in commands[:2]] == cold[:2] == cold[2:]
    assert times == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.*")}


def test_the_cache_is_in_the_platforms_folder(tmp_path):
    script = "from mixcolor._support.cache import FOLDER; print(FOLDER.parent)"
    folder = run(sys.executable, "-c", script, cwd=tmp_path, NUMBA_CACHE_DIR="")
    assert folder.strip() == platformdirs.user_cache_dir("mixcolor", False)


def test_disabling_the_compiler_is_refused_by_name(tmp_path):
    with pytest.raises(AssertionError, match="unset NUMBA_DISABLE_JIT"):
        run(sys.executable, "-c", BINS, cwd=tmp_path, NUMBA_DISABLE_JIT=1)


def test_no_module_needs_unix_to_load():
    unix = {"resource", "fcntl", "pwd", "grp", "termios", "pty", "posix"}
    for path in (ROOT / "mixcolor").rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            assert not unix & {*names, getattr(node, "module", None)}, path
