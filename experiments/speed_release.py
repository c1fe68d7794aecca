"""What a user waits for, beside the first release. About ten minutes, on an idle machine, in a clone of the project."""

import os
import subprocess
import sys
import tarfile
import time
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
from common import Page

import agvgym

RELEASE, HERE = "2bdaf04", Path(__file__).parent.absolute()
FIRST_STEP = "import gymnasium; env = gymnasium.make('agvgym:agvgym/Cell-v0'); env.reset(); env.step(0)"
BATCHED = "from random_play import batched; print(batched('agvgym/{}-v0', threads=1).steps)"
LARGE = "from agvgym_agents import solve; print(solve('large.json', 'policy').seconds)"
PPO = """
import time, torch, agvgym_agents as agents
from sb3_contrib import MaskablePPO
torch.set_num_threads(1)
model = MaskablePPO(
    agents.RowPolicy, agents.make_sb3_env('agvgym/Cell-v0', 256, threads=1), n_steps=32, batch_size=1024, n_epochs=2,
    gamma=1, seed=0, policy_kwargs={{'optimizer_kwargs': {{'fused': True}}}}, rollout_buffer_class={},
).learn(8192)
begun = time.perf_counter()
model.learn(8 * 8192, reset_num_timesteps=False)
print(8 * 8192 / (time.perf_counter() - begun))
"""


def run(tree: Path, *words: str, cold: bool = False, cores: int = 2) -> float:
    """The number that a program prints, or else its seconds."""
    path = os.pathsep.join(map(str, [tree, tree / "agents", HERE]))
    environment = os.environ | {"PYTHONPATH": path} | ({"NUMBA_CACHE_DIR": mkdtemp(dir=scratch)} if cold else {})
    confine, begun = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:cores]), time.perf_counter()
    printed = subprocess.check_output([sys.executable, *words], cwd=scratch, env=environment, preexec_fn=confine)
    return float(printed) if "print(" in words[-1] else time.perf_counter() - begun


def compare(turns: int, *programs: partial[float]) -> list[float]:
    """Medians. The programs take turns, so that a slow spell of the machine does not bend their ratios."""
    return np.median([[program() for program in programs] for _ in range(turns)], axis=0).tolist()


def solving(solver: str) -> list[str]:
    return ["-m", "agvgym_agents", "solve", "cell-10", "--solver", solver]


with TemporaryDirectory() as scratch:
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(Path(scratch, "release"), filter="data")
    old, new = partial(run, Path(scratch, "release")), partial(run, HERE.parent)
    shop = {"jobs": 1000, "machines": 8, "operations": 4, "choices": 2, "vehicles": 32, "transport": 1, "battery": 1}
    agvgym.save(agvgym.generate("cell", **shop), Path(scratch, "large.json"))

    times, rates = [], []
    first_step, first_answer = ["-c", FIRST_STEP], solving("policy")
    setups = (old, 2), (new, 2), (new, 1)
    before, two, one = compare(2, *(partial(tree, *first_step, cold=True, cores=cores) for tree, cores in setups))
    times += [["a new install's first step in `Cell-v0`", before, two], ["the same, with one core", before, one]]
    before, after = compare(2, *(partial(tree, *first_answer, cold=True) for tree in (old, new)))
    times += [["its first `solve cell-10 --solver policy`", before, after]]
    programs = [partial(tree, *solving(solver)) for tree in (old, new) for solver in ("rule", "policy")]
    compare(1, *programs)  # fills the caches
    rule, policy, *ours = compare(5, *programs)
    times += [["`solve cell-10 --solver rule`", rule, ours[0]], ["`solve cell-10 --solver policy`", policy, ours[1]]]
    times += [["the same, beside the release's `rule`", rule, ours[1]]]
    times += [["`policy` on a cell of 1,000 jobs", *compare(3, partial(old, "-c", LARGE), partial(new, "-c", LARGE))]]

    for name in "Grid", "LiveCell":
        rates += [
            [
                f"a batch of `{name}-v0`",
                *compare(3, *(partial(tree, "-c", BATCHED.format(name)) for tree in (old, new))),
            ]
        ]
    setups = (old, None), (new, None), (new, "agents.RowBuffer")
    before, stock, packed = compare(3, *(partial(tree, "-c", PPO.format(buffer)) for tree, buffer in setups))
    rates += [["MaskablePPO with `RowPolicy` on cells", before, stock], ["the same, with `RowBuffer`", before, packed]]

page = Page("Beside the first release", cores="two cores")
page.text(
    f"Each figure is the median of two to five whole processes, which take turns with those of release `{RELEASE}`."
)
page.table(["seconds", "release", "now", "ratio"], [[*row, row[2] / row[1]] for row in times])
page.table(
    ["steps a second, on one core", "release", "now", "ratio"], [[n, round(a), round(b), b / a] for n, a, b in rates]
)
page.text(
    "Training and the large cell are bound by the network's products, which run near the processor's peak in torch "
    "and in our code alike. To score only the 96 most promising rows of a large cell would save most of them, but it "
    "made the makespan up to 11% longer on four generated cells of 400 jobs, so `policy` scores all."
)
