"""`rows`, `state`, `fork` and `features=False`, on every environment."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

import agvgym
from agvgym_agents import solve

ENV_IDS = [env_id for env_id in gym.registry if env_id.startswith("agvgym/") and "Suite" not in env_id]
every_env = pytest.mark.parametrize("env_id", ENV_IDS)


def started(env_id, steps, seed=0, **arguments):
    """Also gives the rewards so far."""
    env, rng, total = gym.make(env_id, **arguments).unwrapped, np.random.default_rng(seed), 0
    env.reset(seed=seed)
    for _ in range(steps):
        if not env.fork().step(action := rng.integers(env.action_masks().sum()))[2]:
            total += env.step(action)[1]
    return env, total


def finish(env, total=0):
    while True:
        _, reward, over, _, info = env.step(0)
        total += reward
        if over:
            return total, info | {"action_mask": None}


@every_env
def test_a_batch_shows_what_each_of_its_copies_does(env_id):
    envs, rng = gym.make_vec(env_id, 3), np.random.default_rng(0)
    envs.reset(seed=0)
    for _ in range(40):
        rows, state = envs.rows(), envs.state()
        assert ((rows.kind != "") == envs.action_masks()).all()
        for index, (own_rows, own_state) in enumerate(zip(envs.call("rows"), envs.call("state"))):
            assert rows[index, : len(own_rows)].tolist() == own_rows.tolist()
            for name, own in own_state.items():
                rest = np.array(state[name][index])
                assert np.array_equal(rest[tuple(map(slice, own.shape))], own) and not own.flags.writeable
                rest[tuple(map(slice, own.shape))] = -1
                assert (rest == -1).all(), name
        envs.step(rng.integers(50, size=3))


@every_env
def test_they_need_a_reset(env_id):
    for name in "rows", "state", "fork":
        with pytest.raises(ResetNeeded):
            getattr(gym.make(env_id).unwrapped, name)()


def test_a_shops_rows_and_state_tell_its_schedule():
    env, _ = started("agvgym/Cell-v0", 0, instance="cell-10")
    shop, taken, over = env.instance, [], False
    while not over:
        taken.append(env.rows()[0])
        _, _, over, _, info = env.step(0)
    state, operations = env.state(), info["solution"]["operations"]
    assert state["operation_end"].max() == state["objective"] == info["objective"]
    for each in operations:
        [at] = np.flatnonzero(
            (state["operation_job"] == each["job"]) & (state["operation_number"] == each["operation"])
        )
        assert (shop.locations[state["operation_machine"][at]], state["operation_start"][at]) == (
            each["machine"],
            each["start"],
        )
    assert [(row.job, row.operation, row.vehicle) for row in taken if row.kind == "carry"] == [
        (trip["job"], trip["operation"], trip["vehicle"]) for trip in info["solution"]["trips"]
    ]


def last_state(env_id):
    envs = (started(env_id, 4, seed)[0] for seed in range(20))
    return next((solution, env.state()) for env in envs if (solution := finish(env)[1]["solution"]))


def test_the_other_states_end_as_their_solutions():
    solution, state = last_state("agvgym/Queue-v0")
    for vehicle, work in enumerate(solution["vehicles"]):
        assert (
            sorted(job for job in work if isinstance(job, int))
            == np.flatnonzero(state["job_vehicle"] == vehicle).tolist()
        )
    solution, state = last_state("agvgym/Tandem-v0")
    assert [(sorted(loop["stations"]), loop["vehicle_type"]) for loop in solution["loops"]] == [
        (np.flatnonzero(state["station_loop"] == loop).tolist(), kind)
        for loop, kind in enumerate(state["loop_vehicle_type"])
    ]
    solution, state = last_state("agvgym/Grid-v0")
    for route in solution["routes"]:
        ticks = slice(route["start"], state["part_delivery"][route["part"]] + 1)
        assert (
            np.column_stack([state[f"track_{axis}"][route["vehicle"], ticks] for axis in "xy"]).tolist()
            == route["path"]
        )
    solution, state = last_state("agvgym/TandemDispatch-v0")
    assert state["visit_time"].tolist() == [visit["time"] for visit in solution["visits"]]
    solution, state = last_state("agvgym/Plant-v0")
    assert state["order_drop"].tolist() == pytest.approx([order["drop"] for order in solution["orders"]], abs=1e-6)


@every_env
def test_a_fork_goes_on_alike_and_apart(env_id):
    env, _ = started(env_id, 5)
    before, fork = env.state(), env.fork(true_future=True)
    outcome = finish(fork)
    fork.reset()
    assert data_equivalence(env.state(), before) and finish(env) == outcome
    env.reset()
    assert env.instance == fork.instance


def test_a_fork_of_an_online_problem_does_not_know_the_future():
    (env, _), (twin, _) = started("agvgym/LiveCell-v0", 5), started("agvgym/LiveCell-v0", 5)
    first, second = env.fork(), env.fork()
    assert env.instance != first.instance != second.instance and first.instance == twin.fork().instance


def test_a_fork_outlives_a_reset_onto_another_instance():
    env, _ = started("agvgym/Cell-v0", 5, instance="cell-10")
    fork, expected = env.fork(), finish(env.fork())
    env.reset(options={"instance": agvgym.generate("cell", 1, jobs=2, operations=1, vehicles=1)})
    assert finish(fork) == expected


def shuffled_cell():
    cell = agvgym.load("cell-13").to_dict()
    return cell | {"jobs": [job | {"release": 40 * (number * 3 % 5)} for number, job in enumerate(cell["jobs"])]}


def two_days():
    return {"instance": agvgym.load("warehouse"), "hours": 30, "downtime": 0.01}


RUNNING = {
    "generated cell": lambda: ("agvgym/LiveCell-v0", 150, {}),
    "cell": lambda: ("agvgym/LiveCell-v0", 150, {"instance": "cell-13", "jobs": 30, "machine_downtime": 0.3, "vehicle_downtime": 0.3, "objective": "tardiness"}),
    "jobs out of order": lambda: ("agvgym/LiveCell-v0", 8, {"instance": shuffled_cell(), "jobs": 0}),
    "generated shift": lambda: ("agvgym/TandemDispatch-v0", 50, {}),
    "shift": lambda: ("agvgym/TandemDispatch-v0", 50, {"instance": "tandem-10", "design": solve("tandem-10", "search", iterations=10**4).solution}),
    "generated plant": lambda: ("agvgym/Plant-v0", 100, {}),
    "log": lambda: ("agvgym/Plant-v0", 300, two_days()),
}  # fmt: skip


@pytest.mark.parametrize("case", RUNNING)
@pytest.mark.parametrize("seed", range(3))
def test_a_seed_draws_a_future_that_agrees_with_the_past_and_owes_nothing_to_the_true_one(case, seed):
    env_id, steps, arguments = RUNNING[case]()
    env, paid = started(env_id, steps, seed, reward="cost", **arguments)
    forks = [env.fork(1), env.fork(2), env.fork(2).fork(1)]
    for fork in forks:
        assert data_equivalence(fork.state() | {"objective": 0}, env.state() | {"objective": 0})
        assert fork.rows().tolist() == env.rows().tolist()
    objectives = []
    for fork in env.fork(true_future=True), *forks:
        total, info = finish(fork, paid)
        objectives.append(agvgym.check(fork.instance, info["solution"]))
        assert info["objective"] == pytest.approx(objectives[-1]) == -total * fork.reward_scale
    assert len(set(objectives[:3])) == 3 and objectives[3] == pytest.approx(objectives[1])


def test_after_a_day_a_plant_draws_the_next_from_those_before():
    env, _ = started("agvgym/Plant-v0", 0, instance="warehouse")
    while env.step(0) and env._batch.arrays.clock["now"][0] < 40 * 3600:
        pass
    now, fork = env.state()["now"], env.fork(0)
    past, future = ([o for o in fork.instance.orders if (o.release > now) == later] for later in (False, True))
    assert past == [order for order in env.instance.orders if order.release <= now]
    assert {(o.origin, o.destination) for o in future} <= {(o.origin, o.destination) for o in past}
    assert now + 20 * 3600 < max(order.release for order in future) <= now + 24 * 3600 + 1


@every_env
def test_without_features_an_episode_is_the_same(env_id):
    plain, bare = (started(env_id, 6, features=features)[0] for features in (True, False))
    assert finish(plain) == finish(bare) and bare.reset()[0].keys() == {"action_mask"} == set(bare.observation_space)
    envs = gym.make_vec(env_id, 2, features=False, autoreset_mode="SameStep")
    assert envs.reset(seed=0)[0] in envs.observation_space and envs.step([0, 0])[0] in envs.observation_space


@pytest.mark.parametrize("env_id", ["agvgym/Cell-v0", "agvgym/Queue-v0", "agvgym/Grid-v0"])
def test_the_solutions_of_different_episodes_stack_in_a_replay_buffer(env_id):
    env, solutions = gym.make(env_id), []
    for seed in range(4):
        env.reset(seed=seed)
        while not (last := env.step(0))[2]:
            pass
        solutions.append(last[4]["solution"])
    for key in set.intersection(*map(set, solutions)):
        stacked = np.stack([np.asanyarray(solution[key], dtype=object) for solution in solutions])
        assert stacked.tolist() == [solution[key] for solution in solutions]
