import agvgym
from agvgym_agents import solve


def test_rollout_never_reads_the_true_future():
    scenario = agvgym.generate("live-cell", 1, jobs=6, machines=4)
    data = scenario.to_dict()
    last = data["cell"]["jobs"][-1]
    arrival, last["release"] = last["release"], last["release"] + 50
    histories = [solve(case, "rollout", futures=3).solution for case in (scenario, data)]
    first, second = (
        [(t["job"], t["vehicle"]) for t in each["trips"] if t["departure"] < arrival] for each in histories
    )
    assert first == second != []
