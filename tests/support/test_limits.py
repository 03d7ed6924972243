"""Memory and time that a user cannot spare."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import mixcolor as mc
from mixcolor._support import memory
from mixcolor.cli import main
from mixcolor.designs.binned import BinnedDesign


def test_the_memory_guard_heeds_ulimit():
    script = (
        "import resource, mixcolor as mc; design = mc.NoiselessDesign(10**6, 200); "
        "resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2); design.matrix()"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert b"TooLarge: this matrix needs about" in done.stderr


@pytest.mark.parametrize(
    ("entry", "file"),
    [("0::/pod/box", "pod/memory.max"), ("4:memory:/elsewhere", "memory/memory.limit_in_bytes")],
)
def test_the_memory_guard_heeds_a_container(entry, file, tmp_path, monkeypatch):
    for name, text in {
        "cgroup": f"2:cpu:/\n{entry}\n",
        "memory.max": "max\n",
        file: "2000000000\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    with pytest.raises(MemoryError, match="may use 2.0 GB"):
        mc.NoiselessDesign(10**6, 200).matrix()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_kernel(number, tmp_path):
    # Left alone, the summation checks would run for over an hour.
    design = mc.NoiselessDesign(1000, 10, degree=3, bins=2000, repeats=1000, verifications=1000)
    design.save(tmp_path / "d")
    np.save(tmp_path / "y.npy", np.random.default_rng(0).standard_normal(12 * 10**6).view(complex))
    script = f"""
import signal, sys, mixcolor as mc, mixcolor.peeling.stronger as stronger, subprocess, os
from mixcolor.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may start by ignoring it
small = mc.NoiselessDesign(1000, 10)
mc.decode(small, mc.simulate(small, mc.random_mixture(1000, 10)))
kernel = stronger.prepare_all
def signalled(*arguments):
    subprocess.Popen(f"sleep 0.3; kill -{int(number)} {{os.getpid()}}", shell=True)
    kernel(*arguments)
stronger.prepare_all = signalled
sys.exit(main("decode d y.npy -o result".split()))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, timeout=600)
    assert done.returncode == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["d", "y.npy"]


def test_the_size_of_the_queries_is_known_without_building_one(tmp_path, monkeypatch, capsys):
    design = mc.RobustDesign(2**32, 4, step=1, levels=1, noise=0.1, verifications=1000)
    design.save(tmp_path / "d")
    monkeypatch.delattr(BinnedDesign, "_queries")
    assert main(["queries", str(tmp_path / "d"), "-o", str(tmp_path / "q")]) == 1
    assert "PB" in capsys.readouterr().err


def test_a_signal_is_not_lost_in_a_callback_from_llvm(tmp_path):
    script = """
import signal, time, llvmlite.binding, mixcolor as mc
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may start by ignoring it
engine = llvmlite.binding.ExecutionEngine
find = engine._find_module_ptr
def signalled(*arguments):
    engine._find_module_ptr = find
    signal.raise_signal(signal.SIGINT)
    return find(*arguments)
design = mc.NoiselessDesign(1000, 10)
engine._find_module_ptr = signalled
try:
    design.bins_of([1])
    time.sleep(5)
except KeyboardInterrupt:
    print("stopped")
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.strip() == b"stopped" and not done.stderr
