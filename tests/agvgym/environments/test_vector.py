"""The vector environment beside Gymnasium's own."""

import copy
import pickle
from itertools import cycle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import agvgym
from agvgym.live_cell.generator.instances import LiveCellGenerator

ENV_IDS = [env_id for env_id in gym.registry if env_id.startswith("agvgym/") and "Suite" not in env_id]


def both(env_id, mode=AutoresetMode.NEXT_STEP, **arguments):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **arguments)
    return native, gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **arguments)


def assert_same_info(ours, theirs):
    """But a solution is whole, not split by its keys. Entries count where their flag is set."""
    assert ours.keys() == theirs.keys()
    for key in theirs.keys() - {"solution"}:
        if key == "final_info":
            assert_same_info(ours[key], theirs[key])
        else:
            given = theirs.get(f"_{key}", slice(None))
            np.testing.assert_equal(list(ours[key][given]), list(theirs[key][given]), key)


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("most_steps", [None, 7])
def test_they_agree_step_for_step(env_id, mode, most_steps):
    native, singles = both(env_id, mode, max_episode_steps=most_steps)
    (ours, info), (theirs, other) = native.reset(seed=5), singles.reset(seed=5)
    assert data_equivalence(ours, theirs, exact=True)
    assert_same_info(info, other)
    rng, ended = np.random.default_rng(0), 0
    while ended < 4:
        actions = rng.integers(native.single_action_space.n, size=3)  # masked ones too
        (*ours, info), (*theirs, other) = native.step(actions), singles.step(actions)
        assert data_equivalence(ours, theirs, exact=True)
        assert_same_info(info, other)
        ended += (ours[2] | ours[3]).sum()


@pytest.mark.parametrize(
    "use",
    [
        lambda envs: envs.np_random_seed,
        lambda envs: [rng.random() for rng in envs.np_random],
        lambda envs: envs.call("action_masks"),
        lambda envs: envs.render(),
        lambda envs: envs.get_attr("reward_scale"),
        lambda envs: envs.get_attr("candidate_features"),
        lambda envs: [instance.to_dict() for instance in envs.get_attr("instance")],
        lambda envs: envs.call("reset", seed=1),
        lambda envs: envs.call("step", 0),
        lambda envs: envs.reset(options={"instance": "cell-10"})[0],
        lambda envs: envs.reset(seed=[1, None, 3])[0],
        lambda envs: envs.reset(options={"reset_mask": np.array([True, False, True])})[0],
        lambda envs: envs.set_attr("level", [1, 2, 3]) or envs.get_attr("level"),
        lambda envs: envs.set_attr("instance", ["cell-10", "cell-11", "cell-10"]) or envs.reset()[0],
    ],
)
def test_they_answer_alike(use):
    pair = both("agvgym/Cell-v0", render_mode="ansi")
    for envs in pair:
        envs.reset(seed=5), envs.step([0, 0, 0])
    np.testing.assert_equal(*map(use, pair))
    np.testing.assert_equal(*(envs.step([0, 0, 0])[:4] for envs in pair))


@pytest.mark.parametrize("name", ["lookahead", "max_rows", "noise", "reward_scale"])
def test_what_cannot_change_is_refused(name):
    with pytest.raises(agvgym.InputError, match="cannot change"):
        gym.make_vec("agvgym/LiveCell-v0", 2).set_attr(name, 1)


def played(env_id, copies, steps, **arguments):
    envs, rng = gym.make_vec(env_id, copies, **arguments), np.random.default_rng(0)
    envs.reset(seed=0)
    for _ in range(steps):
        yield envs, envs.step(rng.integers(99, size=copies))


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_that_share_a_step_give_what_one_gives(threads):
    alone, shared = (played("agvgym/Cell-v0", 101, 60, threads=count) for count in (1, threads))
    for (_, expected), (_, found) in zip(alone, shared):
        np.testing.assert_equal(found[:4], expected[:4])


@pytest.mark.parametrize("env_id", ["agvgym/Cell-v0", "agvgym/Grid-v0", "agvgym/LiveCell-v0"])
def test_a_last_solution_that_is_read_much_later_is_still_that_of_its_episode(env_id):
    settings = {"generator": LiveCellGenerator(jobs=3)} if "Live" in env_id else {}
    ends = [(envs.instances, step[2], step[4]) for envs, step in played(env_id, 3, 150, **settings) if step[2].any()]
    assert len(ends) > 3
    readings = [dict, copy.copy, copy.deepcopy, lambda info: {**info}, lambda info: {} | info, lambda info: info | {}]
    readings += [
        lambda info: dict(info.items()),
        lambda info: pickle.loads(pickle.dumps(info)),
        lambda info: info.copy(),
    ]
    for (instances, ended, info), read in zip(ends, cycle(readings)):
        solutions = read(info)["solution"]
        assert [bool(solution) for solution in solutions] == (ended & info["feasible"]).tolist()
        for index in np.flatnonzero(ended & info["feasible"]):
            assert agvgym.check(instances[index], solutions[index]) == pytest.approx(info["objective"][index])


def test_the_time_limit_follows_what_is_called_on_the_copies():
    flags = []
    for envs in both("agvgym/Queue-v0", instance="queue-10", max_episode_steps=4):
        envs.reset(seed=0)
        for _ in range(3):
            envs.step(np.zeros(3, int))
        envs.call("reset")
        flags.append(
            [envs.step(np.zeros(3, int))[3][0] for _ in range(2)] + [envs.call("step", 0)[0][3] for _ in range(2)]
        )
    assert flags == [[False, False, False, True]] * 2
