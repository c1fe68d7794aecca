import os
import subprocess
import sys

PROGRAM = """
from agvgym.core.compile import kernel
from agvgym_callee import value

@kernel
def answer():
    return value()

print(answer())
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
    assert [done.stdout for done in (first, second, third)] == ["1\n", "1\n", "2\n"]
    assert ["compiling" in done.stderr for done in (first, second, third)] == [True, False, True]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    for blocked in "cache", "__pycache__":  # files in the way stop even root from making the folders
        (tmp_path / blocked).touch()
    assert run(tmp_path, 3, HOME=str(tmp_path / "cache")).stdout == "3\n"
