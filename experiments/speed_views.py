"""What the graph, `fork`, `rows` and `state` cost: `python experiments/speed_views.py peers/bin/python`. See speed.py."""

import copy
import timeit
from functools import partial

import gymnasium as gym
from common import Page, benchmarks
from random_play import in_turns, peer, single

from agvgym.wrappers import Graph


def microseconds(function: object, number: int) -> int:
    return round(1e6 * min(timeit.repeat(function, number=number, repeat=5)) / number)


page, ta01 = Page("The speed of graphs and copies"), benchmarks() / "job-shop/ta01.txt"
timings = {
    "job-shop-lib": partial(peer, "job-shop-lib", ta01),
    "`Graph`": partial(single, "agvgym/Cell-v0", Graph, instance=ta01),
    "`Graph`, with `features=False`": partial(single, "agvgym/Cell-v0", Graph, instance=ta01, features=False),
}
rates = dict(zip(timings, in_turns(*timings.values())))
page.text("Random legal play on ta01, with a graph at each step.")
page.table(
    ["environment", "steps a second", "times job-shop-lib"],
    [[name, round(rate.steps), round(rate.steps / rates["job-shop-lib"].steps, 1)] for name, rate in rates.items()],
)
page.text(
    "Microseconds a call, five steps into an episode. Only in a live cell or a plant does a fork draw a new future."
)
rows = []
for title, instance in {
    "Cell": "cell-10",
    "Fleet": "mousavi-2",
    "Queue": "queue-10",
    "Grid": "dehnavi-7",
    "Tandem": "stand-in-p11",
    "LiveCell": "cell-13",
    "Plant": "cross-dock",
}.items():
    env = gym.make(f"agvgym/{title}-v0", instance=instance, reward="cost").unwrapped
    env.reset(seed=0)
    for _ in range(5):
        env.step(0)
    calls = [
        (partial(env.fork, true_future=True), 200),
        (env.fork, 20),
        (partial(copy.deepcopy, env), 2),
        (env.rows, 100),
        (env.state, 100),
    ]
    rows.append([title, instance, *(microseconds(*call) for call in calls)])
page.table(
    ["environment", "instance", "`fork(true_future=True)`", "`fork()`", "`deepcopy`", "`rows()`", "`state()`"], rows
)
