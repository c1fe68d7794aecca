"""What every environment promises."""

import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import InvalidAction, ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from hypothesis import given
from hypothesis import strategies as st

import agvgym
from agvgym.problems import PROBLEMS
from tests.helpers import play_at_random
from tests.proofs.awkward import awkward
from tests.strategies import TINY

ENV_IDS = [env_id for env_id in gym.registry if env_id.startswith("agvgym/") and "Suite" not in env_id]
every_env = pytest.mark.parametrize("env_id", ENV_IDS)


@every_env
def test_gymnasium_checker_has_no_complaint(env_id):
    check_env(gym.make(env_id).unwrapped)


@every_env
# SB3 advises every observation of two axes to be flattened or given a custom policy, which ours is.
@pytest.mark.filterwarnings("ignore:Your observation candidates has an unconventional shape")
def test_sb3_checker_has_no_complaint(env_id):
    from stable_baselines3.common.env_checker import check_env

    check_env(gym.make(env_id))


def assert_honest_episode(env, seed):
    total, info = play_at_random(env, seed)
    assert total * env.unwrapped.reward_scale == pytest.approx(-info["objective"])
    if info["feasible"]:
        assert agvgym.check(env.unwrapped.instance, info["solution"]) == pytest.approx(info["objective"])
    return info


@every_env
def test_random_play_on_generated_instances_passes_the_checker(env_id):
    env = gym.make(env_id, reward="cost")
    feasible = [assert_honest_episode(env, seed)["feasible"] for seed in range(30)]
    assert any(feasible)


@pytest.mark.parametrize(("problem", "env_id"), [(name, env_id) for name in TINY for env_id in PROBLEMS[name].env_ids])
@given(data=st.data(), seed=st.integers(0, 99))
def test_random_play_on_awkward_instances_passes_the_checker(problem, env_id, data, seed):
    env = gym.make(env_id, instance=data.draw(TINY[problem]), reward="cost")
    assert assert_honest_episode(env, seed)["feasible"] or env_id in ("agvgym/Tandem-v0", "agvgym/GridMove-v0")


@given(cell=TINY["cell"].filter(lambda cell: "travel" in cell), seed=st.integers(0, 99))
def test_random_play_in_an_awkward_running_cell_passes_the_checker(cell, seed):
    objective = ["flow_time", "tardiness", "makespan"][seed % 3]
    env = gym.make(
        "agvgym/LiveCell-v0",
        instance=cell,
        jobs=seed % 2 * 5,
        machine_downtime=0.3,
        vehicle_downtime=0.3,
        objective=objective,
        reward="cost",
    )
    assert assert_honest_episode(env, seed)["feasible"]


def test_whatever_awkward_numbers_allow_in_a_cell_the_checker_accepts():
    for seed in range(300):
        _, cell = awkward("cell", seed)
        env = gym.make("agvgym/Cell-v0", instance=cell, disable_env_checker=True)
        for episode in range(3):
            assert_honest_episode(env, episode)
        try:
            live = gym.make("agvgym/LiveCell-v0", instance={"problem": "live-cell", "cell": cell}, reward="cost")
        except agvgym.InputError as error:
            assert "needs vehicles" in str(error) or "fresh from the charger" in str(error)
        else:
            assert assert_honest_episode(live, seed)["feasible"]


@every_env
def test_the_action_space_samples_under_the_mask_in_info(env_id):
    env, envs = gym.make(env_id, strict=True), gym.make_vec(env_id, 2, strict=True)
    for each in env, envs:
        _, info = each.reset(seed=0)
        assert not np.any(each.step(each.action_space.sample(info["action_mask"]))[4]["illegal_action"])


@pytest.mark.parametrize("problem", TINY)
def test_the_lookahead_adds_columns_and_changes_nothing_else(problem):
    plain, ahead = (gym.make(PROBLEMS[problem].env_id, lookahead=flag) for flag in (False, True))
    (first, _), (second, _), over = plain.reset(seed=4), ahead.reset(seed=4), False
    while not over:
        columns = first["candidates"].shape[1]
        assert (
            np.array_equal(first["candidates"], second["candidates"][:, :columns])
            and second["candidates"][:, columns].any()
        )
        assert second in ahead.observation_space
        (first, *ours), (second, *theirs) = plain.step(1), ahead.step(1)
        assert data_equivalence(ours, theirs, exact=True)
        over = ours[1]


@pytest.mark.parametrize("problem", ["cell", "fleet", "queue", "tandem"])
def test_a_drawn_episode_is_that_of_its_instance(problem):
    """The generator fills the arrays directly, here after a user's instance has been in them."""
    drawn = gym.make(PROBLEMS[problem].env_id).unwrapped
    given = gym.make(PROBLEMS[problem].env_id).unwrapped
    for seed in range(100):
        drawn.reset(options={"instance": f"{problem}-10"})
        ours = drawn.reset(seed=seed)
        twin = copy.deepcopy(drawn)
        assert twin.instance.to_dict() | {"name": ""} == agvgym.generate(problem, seed).to_dict() | {"name": ""}
        theirs = given.reset(options={"instance": twin.instance})
        while data_equivalence(ours, theirs, exact=True) and ours[-1]["action_mask"].any():
            ours, theirs = drawn.step(seed), given.step(seed)
        assert data_equivalence(ours, theirs, exact=True)


@pytest.mark.parametrize("lookahead", [False, True])
def test_threads_change_nothing(lookahead):
    one, three = (gym.make_vec("agvgym/Cell-v0", 200, lookahead=lookahead, threads=count) for count in (1, 3))
    assert data_equivalence(one.reset(seed=0), three.reset(seed=0), exact=True)
    for step in range(40):
        assert data_equivalence(one.step([step] * 200)[:3], three.step([step] * 200)[:3], exact=True)


def test_copies_of_one_instance_can_be_reset_on_others():
    envs, names = gym.make_vec("agvgym/Cell-v0", 3, instance="cell-10", max_rows=40), [None, "cell-13", None]
    observation, _ = envs.reset(options={"instances": names})
    for candidates, name in zip(observation["candidates"], names):
        alone = gym.make("agvgym/Cell-v0", instance=name or "cell-10", max_rows=40)
        assert np.array_equal(candidates, alone.reset()[0]["candidates"])


@every_env
def test_disabled_autoreset_waits_for_a_reset_mask(env_id):
    envs = gym.make_vec(env_id, 2, autoreset_mode=AutoresetMode.DISABLED)
    envs.reset(seed=0)
    over = np.zeros(2, bool)
    while not over.all():
        _, _, over, _, _ = envs.step([0, 0])
    assert not envs.step([0, 0])[1].any()
    _, info = envs.reset(options={"reset_mask": np.array([True, False])})
    assert info["action_mask"].any(axis=1).tolist() == [True, False]


@every_env
@pytest.mark.parametrize("action", [-1, 10**20])
def test_an_illegal_action_is_replaced_or_refused(env_id, action):
    env, strict = gym.make(env_id).unwrapped, gym.make(env_id, strict=True).unwrapped
    env.reset(seed=0), strict.reset(seed=0)
    with pytest.raises(InvalidAction):
        strict.step(action)
    assert data_equivalence(env.step(0), strict.step(0))
    assert env.step(action)[4]["illegal_action"]


@every_env
def test_nothing_works_outside_an_episode(env_id):
    env = gym.make(env_id, render_mode="ansi").unwrapped
    for call in env.render, env.action_masks, lambda: env.step(0):
        with pytest.raises(ResetNeeded):
            call()
    play_at_random(env, 0)
    with pytest.raises(ResetNeeded):
        env.step(0)


@every_env
def test_observations_are_not_overwritten(env_id):
    env = gym.make(env_id)
    first = env.reset(seed=0)
    kept = copy.deepcopy(first)
    env.step(0)
    assert data_equivalence(first, kept, exact=True)


@every_env
def test_the_three_masks_agree(env_id):
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(env_id))
    observation, info = env.reset(seed=1)
    assert (env.get_wrapper_attr("action_masks")() == info["action_mask"]).all()
    assert (observation["action_mask"] == info["action_mask"]).all()


@every_env
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_goes_its_own_way(env_id, clone):
    env = gym.make(env_id)
    env.reset(seed=3), env.step(0)
    twin = clone(env)
    steps = [twin.step(0), twin.step(1)]
    assert data_equivalence([env.step(0), env.step(1)], steps, exact=True)


@every_env
def test_rendering_follows_the_episode(env_id):
    for mode in "ansi", "rgb_array":
        env = gym.make(env_id, render_mode=mode)
        env.reset(seed=2)
        before = env.render()
        play_at_random(env, 2)
        assert not np.array_equal(before, env.render())
    assert before.shape == env.render().shape and before.dtype == np.uint8


def test_a_fresh_process_finds_the_environment_without_torch_or_a_solver():
    program = (
        "import sys, gymnasium; gymnasium.make('agvgym:agvgym/Cell-v0').reset();"
        "print({'torch', 'ortools', 'agvgym_agents'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_a_generator_function_gets_room_for_its_rows():
    assert gym.make("agvgym/Cell-v0", generator=lambda rng: "cell-10").action_space.n >= 7
    with pytest.raises(agvgym.InputError, match="needs max_rows=7"):
        gym.make("agvgym/Cell-v0", generator=lambda rng: "cell-10", max_rows=3).reset()
    assert play_at_random(gym.make("agvgym/Cell-v0", generator=lambda rng: "cell-10", max_rows=9), 0)[1]["feasible"]
