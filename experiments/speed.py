"""Steps a second under random legal play, beside JSSEnv and job-shop-lib. About twelve minutes, on an idle machine.

The peers live apart from the project:

    python -m venv peers && peers/bin/pip install JSSEnv job-shop-lib
    python experiments/speed.py peers/bin/python
"""

from functools import partial

from common import Page, benchmarks
from random_play import COPIES, TURNS, batched, in_turns, peer, single

from agvgym.problems import PROBLEMS

page = Page("The speed of the environments", cores="two cores")
page.text(
    "Random legal play with the default observations and masks, resets included, on one core unless it says two. "
    "A step of ours or of job-shop-lib schedules one operation. One of JSSEnv starts an operation now, or lets time pass, "
    "so its episodes are a little longer. We compute 52 features for each job, JSSEnv 7, and job-shop-lib a graph with "
    "one feature a node. A single environment also builds the schedule for the last `info`; a batch does so only if it is read. "
    f"Figures are medians of {TURNS} runs, taken in turns."
)
rows = []
for name in "ta01", "ta41":
    file = benchmarks() / f"job-shop/{name}.txt"
    timings = {library: partial(peer, library, file) for library in ("JSSEnv", "job-shop-lib")} | {
        "`gym.make`": partial(single, "agvgym/Cell-v0", instance=file),
        f"`gym.make_vec`, {COPIES}": partial(batched, "agvgym/Cell-v0", instance=file, threads=1),
        "the same, on two cores": partial(batched, "agvgym/Cell-v0", instance=file, threads=2),
    }
    rates = dict(zip(timings, in_turns(*timings.values())))
    rows += [
        [name, label, round(rate.steps), round(rate.episodes, 1), round(rate.steps / rates["JSSEnv"].steps, 2)]
        for label, rate in rates.items()
    ]
page.table(["instance", "environment", "steps a second", "episodes a second", "times JSSEnv"], rows)

page.text(
    "## Every environment",
    f"Steps a second, alone and as {COPIES} copies. Each reset draws a new instance. Running plants are drawn in "
    "Python or NumPy, and the others in compiled code. `SyncVectorEnv` has 16 copies, and the lookahead 32.",
)
rows = []
for problem in PROBLEMS.values():
    for env_id in problem.env_ids:
        sync = partial(batched, env_id, 16, vectorization_mode="sync")
        threaded = (partial(batched, env_id, threads=threads) for threads in (1, 2))
        alone, looped, one, two = (rate.steps for rate in in_turns(partial(single, env_id), sync, *threaded))
        looks = env_id == problem.env_id and not problem.live
        ahead = round(batched(env_id, 32, threads=1, lookahead=True).steps) if looks else None
        rows.append([env_id, round(alone), round(one), round(two), round(one / looped, 1), ahead])
page.table(
    ["environment", "alone", "batched", "on two cores", "batched over `SyncVectorEnv`", "with the lookahead"], rows
)
