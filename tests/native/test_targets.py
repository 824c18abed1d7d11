"""Code for Apple Silicon, compiled and loaded on Linux. On ARM it is also run."""

import json
import platform
import subprocess
import sys

import pytest

from tests.support.lab import ROOT

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it maps memory as only Linux allows"),
    pytest.mark.slow,
]
MACH_O_ARM64, BRANCH_REACH = "cffaedfe0c000001", 2**27


def as_apple(*flags):
    command = [sys.executable, "-m", "tests.native.as_apple", *flags]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_a_mach_o_object_loads_though_its_symbols_lie_beyond_a_branchs_reach():
    done = as_apple()
    assert done.returncode == 0, done.stderr
    loaded = json.loads(done.stdout)
    assert loaded["head"] == MACH_O_ARM64
    assert loaded["entry"]
    assert abs(loaded["entry"] - loaded["far"]) > BRANCH_REACH
    if platform.machine() == "aarch64":
        assert loaded["results"] == [sum(range(1000)), 2.0]


def test_with_the_small_code_model_it_would_not():
    done = as_apple("--small")
    assert done.returncode
    assert "out of range" in done.stderr
