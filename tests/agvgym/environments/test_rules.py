"""The rules inside the environments: the advantage, the flat views, and a rule's own choice."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agvgym
from agvgym.problems import PROBLEMS
from agvgym.wrappers import Graph
from agvgym_agents import solve

IDS = [env_id for problem in PROBLEMS.values() for env_id in problem.env_ids]
WITH_SOLVERS = [problem.env_id for problem in PROBLEMS.values()]
ONLINE = [problem.env_id for problem in PROBLEMS.values() if problem.live]


def play(env, seed, choose):
    """The rewards, and the last info."""
    env.reset(seed=seed)
    rewards, over = [], False
    while not over:
        _, reward, over, _, info = env.step(choose())
        rewards.append(reward)
    return np.array(rewards), info


def at_random(env, seed=0):
    rng = np.random.default_rng(seed)
    return lambda: rng.choice(np.flatnonzero(env.action_masks()))


@pytest.mark.parametrize("env_id", WITH_SOLVERS)
def test_always_picking_one_rule_equals_its_solver(env_id):
    env = gym.make(env_id, view="rules", reward="cost").unwrapped
    for action, name in enumerate(env.rule_names):
        for seed in range(3):
            _, info = play(env, seed, lambda action=action: action)
            assert info["objective"] == pytest.approx(solve(env.instance, name).objective), name


@pytest.mark.parametrize("env_id", WITH_SOLVERS)
def test_the_first_of_the_shortlist_is_the_rule_and_earns_nothing(env_id):
    env = gym.make(env_id, view="shortlist").unwrapped
    for seed in range(3):
        rewards, info = play(env, seed, lambda: 0)
        assert not rewards.any() and info["objective"] == pytest.approx(solve(env.instance, "rule").objective)


@pytest.mark.parametrize("env_id", ["agvgym/Cell-v0", "agvgym/Queue-v0", "agvgym/Grid-v0"])
def test_in_planning_the_advantages_add_up_to_what_is_saved_against_the_rule(env_id):
    env, rng, compared = gym.make(env_id, view="shortlist").unwrapped, np.random.default_rng(0), 0
    for seed in range(10):
        rewards, info = play(env, seed, lambda: int(rng.random() < 0.2))
        if abs(rewards).max() < 10:  # beyond that it is clipped
            saved = (solve(env.instance, "rule").objective - info["objective"]) / (0.05 * env.reward_scale)
            assert rewards.sum() + 0.04 * np.count_nonzero(rewards) == pytest.approx(saved, abs=1e-6)
            compared += bool(saved)
    assert compared > 2


@pytest.mark.parametrize("env_id", IDS)
def test_playouts_leave_the_episode_as_it_was(env_id):
    plain, advised = (gym.make(env_id, reward=reward).unwrapped for reward in ("cost", "advantage"))
    for seed in range(3):
        first, second = (play(env, seed, at_random(env))[1] for env in (plain, advised))
        assert first["objective"] == second["objective"]
        assert not second["feasible"] or agvgym.check(advised.instance, second["solution"]) == pytest.approx(
            second["objective"]
        )


@pytest.mark.parametrize("view", ["shortlist", "rules"])
@pytest.mark.parametrize("env_id", IDS)
def test_a_flat_view_is_a_box_and_a_batch_of_it_agrees_with_single_copies(env_id, view):
    check_env(gym.make(env_id, view=view).unwrapped, skip_render_check=True)
    for mode in "NextStep", "SameStep":
        ours = gym.make_vec(env_id, 2, view=view, autoreset_mode=mode)
        theirs = gym.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}, view=view)
        assert ours.single_observation_space.shape == (len(ours.flat_features),)
        assert np.array_equal(ours.reset(seed=0)[0], theirs.reset(seed=0)[0])
        for actions in np.random.default_rng(0).integers(ours.single_action_space.n, size=(60, 2)):
            for own, other in list(zip(ours.step(actions), theirs.step(actions)))[:3]:
                assert np.array_equal(own, other)


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        ("agvgym/LiveCell-v0", {"jobs": 8}),
        ("agvgym/LiveCell-v0", {"jobs": 8, "objective": "tardiness"}),
        ("agvgym/Plant-v0", {"hours": 0.5}),
    ],
)
def test_the_default_reward_does_not_pay_for_waiting(env_id, arguments):
    envs = gym.make_vec(env_id, 4 if "Plant" in env_id else 48, autoreset_mode="Disabled", **arguments).unwrapped
    (seen, _), waits = envs.reset(seed=0), envs.candidate_features.index("waits")
    rewards, over = [], np.zeros(1, bool)
    while not over.all():
        seen, reward, over, _, _ = envs.step(seen["candidates"][:, :, waits].argmax(axis=1))
        rewards.append(reward.mean())
    for discount in 0.9, 0.99, 1:
        assert discount ** np.arange(len(rewards)) @ rewards < 0


def test_the_default_reward_does_not_pay_for_running_flat():
    """The agent is the rule, but charges only where it has no other choice."""
    plant = agvgym.generate("plant", 0, battery=1, hours=3, battery_hours=0.5, stops=0)
    env = gym.make("agvgym/Plant-v0", instance=plant).unwrapped

    def without_charging():
        allowed = env.action_masks()
        allowed[: len(env.rows())] = env.rows().kind != "charge"
        return env.rule_action(mask=allowed) if allowed.any() else 0

    rewards = play(env, 0, without_charging)[0]
    assert np.count_nonzero(rewards) > 10 and rewards.sum() < 0


@pytest.mark.parametrize("env_id", IDS)
def test_an_illegal_action_is_the_rules_choice_and_info_keeps_its_keys(env_id):
    env = gym.make(env_id, reward="cost").unwrapped
    _, by_rule = play(env, 0, env.rule_action)
    _, first = env.reset(seed=0)
    times, over = [first["time"]], False
    while not over:
        *_, over, _, info = env.step(-1)
        assert info.keys() == first.keys() and info["illegal_action"]
        times.append(info["time"])
    assert info["objective"] == by_rule["objective"] and times == sorted(times)
    assert times[-1] > 0 or env_id == "agvgym/Tandem-v0"


def test_a_rule_keeps_to_a_mask():
    env = gym.make("agvgym/Cell-v0", instance="cell-10").unwrapped
    env.reset()
    for action in np.flatnonzero(env.action_masks()):
        assert env.rule_action("spt", np.arange(env.action_space.n) == action) == action
    with pytest.raises(agvgym.InputError, match="allows no legal action"):
        env.rule_action(mask=np.zeros(env.action_space.n))


@pytest.mark.parametrize(
    ("env_id", "rule"), [("agvgym/LiveCell-v0", "covert:travel=1"), ("agvgym/Plant-v0", "rule:age=-1")]
)
def test_the_rule_may_be_named_and_tuned(env_id, rule):
    env = gym.make(env_id, rule=rule).unwrapped
    rewards, info = play(env, 1, env.rule_action)
    assert not rewards.any()
    assert info["objective"] == pytest.approx(solve(env.instance, rule).objective) != solve(env.instance).objective
    with pytest.raises(agvgym.InputError, match="unknown option"):
        gym.make(env_id, rule=f"{rule},colour=1")


@pytest.mark.parametrize("env_id", ONLINE)
def test_the_shortlist_shows_nothing_of_the_future(env_id):
    env = gym.make(env_id, view="shortlist").unwrapped
    env.reset(seed=0)
    for _ in range(20):
        seen = env.step(0)[0]
    fork = env.fork(seed=1)
    assert fork.instance != env.instance
    assert fork._interface.observe(fork._batch, np.arange(1))[0] == pytest.approx(seen, abs=1e-5)


@pytest.mark.parametrize(
    ("env_id", "arguments", "holds"),
    [
        ("agvgym/LiveCell-v0", {}, lambda scenario: scenario.objective == "flow_time"),
        ("agvgym/LiveCell-v0", {"jobs": 7, "machine_downtime": 0, "vehicle_downtime": 0}, lambda s: len(s.cell.jobs) == 7 and not s.breakdowns),
        ("agvgym/Plant-v0", {}, lambda plant: plant.objective == "service_time"),
        ("agvgym/Plant-v0", {"downtime": 0.3, "pace": 1.1}, lambda plant: len(plant.stops) > 5),
        ("agvgym/TandemDispatch-v0", {"loads": 9, "leg_time": 3}, lambda shift: len(shift.loads) == 9),
    ],
)  # fmt: skip
def test_defaults_and_arguments_hold_without_an_instance(env_id, arguments, holds):
    env = gym.make(env_id, **arguments).unwrapped
    for seed in range(12):
        env.reset(seed=seed)
        assert holds(env.instance)


def test_instances_may_be_a_list_or_a_folder(tmp_path):
    for name in (names := ["cell-10", "cell-11"]):
        agvgym.save(agvgym.load(name), tmp_path / f"{name}.json")
    for given in names, tmp_path:
        envs = gym.make_vec("agvgym/Cell-v0", 12, instance=given)
        envs.reset(seed=0)
        assert {instance.name for instance in envs.instances} == {agvgym.load(name).name for name in names}
    envs = gym.make_vec("agvgym/LiveCell-v0", 12, instance=["cell-13", "cell-14"], jobs=5)
    envs.reset(seed=0)
    assert len({scenario.cell.travel for scenario in envs.instances}) == 2


@pytest.mark.parametrize("env_id", ["agvgym/Cell-v0", "agvgym/LiveCell-v0"])
def test_the_graphs_of_a_batch_are_those_of_single_copies(env_id):
    envs, env = Graph(gym.make_vec(env_id, 2, reward="cost"), costs=True), Graph(gym.make(env_id), True, True)
    graphs, graph = envs.reset(seed=0)[0], env.reset(seed=0)[0]
    for _ in range(10):
        assert graphs in envs.observation_space and all(np.array_equal(graphs[key][0], graph[key]) for key in graph)
        graphs, graph = envs.step([0, 0])[0], env.step(0)[0]


def test_a_live_cells_graph_names_each_rows_operation_and_only_jobs_that_have_arrived():
    env = Graph(gym.make("agvgym/LiveCell-v0", jobs=8, reward="cost"))
    (graph, _), over = env.reset(seed=0), False
    while not over:
        state, rows = env.unwrapped.state(), env.unwrapped.rows()
        assert graph in env.observation_space and len(graph["operation"]) == len(state["operation_job"])
        named = graph["row_nodes"][rows.job >= 0, 0]
        assert state["operation_job"][named].tolist() == rows.job[rows.job >= 0].tolist()
        assert state["operation_number"][named].tolist() == rows.operation[rows.job >= 0].tolist()
        graph, _, over, _, _ = env.step(env.unwrapped.rule_action())
    assert graph["operation"][state["operation_start"] >= 0, 0].all()
