import os
import subprocess
import sys

import pytest

from agvgym.core.cores import usable_cores

PROGRAM = """
from agvgym.core.compile import kernel
from agvgym_callee import value

@kernel
def answer():
    return value()

print(answer(), "reused" if answer.stats.cache_hits else "compiled")
"""
CALLEE = "from agvgym.core.compile import inline\n\n@inline\ndef value():\n    return {}\n"


def run(folder, value, **environment):
    (folder / "program.py").exists() or (folder / "program.py").write_text(PROGRAM)
    (folder / "agvgym_callee.py").write_text(CALLEE.format(value))
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "NUMBA_CACHE_DIR": ""} | environment
    return subprocess.run(
        [sys.executable, "-B", "program.py"], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_the_cache_is_reused_until_a_callee_changes(tmp_path):
    first, second, third = run(tmp_path, 1), run(tmp_path, 1), run(tmp_path, 2)
    assert [done.stdout for done in (first, second, third)] == ["1 compiled\n", "1 reused\n", "2 compiled\n"]


def test_a_user_is_told_of_compiling_only_while_it_happens(tmp_path):
    command = [sys.executable, "-m", "agvgym_agents", "solve", "tandem-10"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    notes = [subprocess.run(command, env=environment, capture_output=True, text=True).stderr for _ in range(2)]
    assert ["compiling the tandem, for about" in note for note in notes] == [True, False]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    for blocked in "cache", "__pycache__":  # files in the way stop even root from making the folders
        (tmp_path / blocked).touch()
    assert run(tmp_path, 3, HOME=str(tmp_path / "cache")).stdout == "3 compiled\n"


@pytest.mark.skipif(usable_cores() < 2, reason="it takes a second core")
def test_on_a_first_run_another_process_compiles_the_step(tmp_path):
    code = (
        "import gymnasium; env = gymnasium.make('agvgym:agvgym/Tandem-v0').unwrapped; env.reset(); env.step(0); "
        "print(len(env._dynamics.step.stats.cache_hits), len(env._dynamics.step.stats.cache_misses))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-W", "error", "-c", code], env=environment, text=True) == "1 0\n"
