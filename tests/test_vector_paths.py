"""Every method and kernel gives the same bits with each set of vector instructions."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from narrative_svar import _core

PATHS = ["avx512", "avx2", "baseline"]
SCRIPT = Path(__file__).with_name("every_method.py")


@cache
def run_with(path):
    """A process chooses its path once, so each takes its own."""
    environment = os.environ | {"NARRATIVE_SVAR_SIMD": path}
    command = [sys.executable, "-P", SCRIPT]
    ended = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    found = json.loads(ended.stdout)
    assert found["path"] == path
    return found


@pytest.mark.parametrize("path", PATHS[PATHS.index(_core.SIMD) + 1 :])
def test_a_slower_path_gives_the_bits_of_the_fastest(path):
    assert run_with(path)["digests"] == run_with(_core.SIMD)["digests"]


def test_the_comparison_calls_every_function_of_the_core():
    assert run_with(_core.SIMD)["unused"] == []
