import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from numba.core import event

from agvgym.core.jit import working_time
from agvgym.problems import PROBLEMS
from tests.every_kernel import ROOT, tour

PROGRAM = """
import os
exec(os.environ.get("FIRST", ""))
from agvgym.core.jit import kernel
from agvgym_callee import value
import agvgym

@kernel
def answer():
    return value()

print(answer(), "reused" if answer.stats.cache_hits else "compiled")
"""
CALLEE = """
from agvgym.core.jit import inline
from agvgym_constants import (
    VALUE,
)

@inline
def value():
    return VALUE
"""
OTHER_NUMBA = "import numba; numba.__version__ = '0.99.0'"


def run(folder, value=1, **environment):
    for name, code in {"program": PROGRAM, "agvgym_callee": CALLEE, "agvgym_constants": f"VALUE = {value}"}.items():
        (folder / f"{name}.py").write_text(code)
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "NUMBA_CACHE_DIR": ""} | environment
    return subprocess.check_output([sys.executable, "-B", "program.py"], cwd=folder, env=environment, text=True).strip()


def test_the_cache_is_reused_whatever_was_imported_until_a_constant_of_a_callee_changes(tmp_path):
    runs = run(tmp_path), run(tmp_path, FIRST="import agvgym.wrappers"), run(tmp_path, 2)
    assert runs == ("1 compiled", "1 reused", "2 compiled")


def test_checking_bounds_has_a_cache_of_its_own(tmp_path):
    assert [run(tmp_path, NUMBA_BOUNDSCHECK=flag) for flag in "010"] == ["1 compiled", "1 compiled", "1 reused"]


def test_a_damaged_cache_costs_one_compile(tmp_path):
    def cut(content):
        return content[: len(content) // 2]

    def blanked(content):
        middle = content.index(b"ELF")  # the machine code, where pickle sees nothing wrong
        return content[:middle] + bytes(400) + content[middle + 400 :]

    run(tmp_path)
    for suffix, damage in ("nbi", cut), ("nbc", cut), ("nbc", blanked):
        [file] = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert run(tmp_path) == "1 compiled"
    assert run(tmp_path) == "1 reused"


def test_kernels_run_where_the_cache_cannot_be_written_or_is_full(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))"
    assert [run(tmp_path, FIRST=full), run(tmp_path)] == ["1 compiled"] * 2
    (tmp_path / "file").touch()  # a file in the way stops even root
    assert [run(tmp_path, value, XDG_CACHE_HOME=str(tmp_path / "file")) for value in (3, 4)] == [
        "3 compiled",
        "4 compiled",
    ]


def test_a_user_is_told_of_compiling_only_while_it_happens(tmp_path):
    command = [sys.executable, "-m", "agvgym_agents", "solve", "tandem-10"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    notes = [subprocess.run(command, env=environment, capture_output=True, text=True).stderr for _ in range(2)]
    assert ["compiling the tandem, for about" in note for note in notes] == [True, False]


def test_the_clock_stands_still_on_every_thread_while_one_compiles():
    with ThreadPoolExecutor(1) as other, event.trigger_event("numba:compiler_lock"):
        before = other.submit(working_time).result()
        time.sleep(0.01)
        assert other.submit(working_time).result() == before
    time.sleep(0.01)
    assert working_time() > before


def toured(*problems, first="", **environment):
    code = f"{first}\nimport runpy; runpy.run_module('tests.every_kernel', run_name='__main__')"
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", code, *problems],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return *json.loads(done.stdout), done.stderr


def test_every_kernel_runs_as_python_to_the_same_results():
    found, untouched, _ = toured(NUMBA_DISABLE_JIT="1")
    assert untouched == []
    assert found == pytest.approx(tour(PROBLEMS), rel=1e-5)


def test_an_unknown_numba_gives_one_warning_and_the_same_results():
    found, _, notes = toured("queue", first=f"{OTHER_NUMBA}; import sys; sys.modules['agvgym.core.jit.tuned'] = None")
    assert notes.count("numba 0.99.0 works") == 1
    assert found == pytest.approx(tour(["queue"]), rel=1e-5)
