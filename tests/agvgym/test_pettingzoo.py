import copy
import pickle
from functools import partial

import pytest

import agvgym

pytest.importorskip("pettingzoo")

IN_TURNS = [f"agvgym/{title}-v0" for title in ("LiveCell", "TandemDispatch", "Grid", "GridMove")]


# Its advice: on observations that are dicts, as those of its own games with masks are, or all zeros.
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("env_id", IN_TURNS)
def test_pettingzoos_own_tests_pass(env_id):
    from pettingzoo.test import api_test, seed_test

    api_test(agvgym.pettingzoo.env(env_id), num_cycles=300)
    seed_test(partial(agvgym.pettingzoo.env, env_id), num_cycles=100)


def test_the_agent_that_is_asked_is_the_one_that_acts_and_all_share_the_return():
    env = agvgym.pettingzoo.env("agvgym/LiveCell-v0", instance="cell-13", jobs=5, reward="cost")
    env.reset(seed=0)
    returns = dict.fromkeys(env.agents, 0.0)
    for agent in env.agent_iter():
        _, reward, over, _, info = env.last()
        returns[agent] += reward
        if not over:
            row = env.unwrapped.rows()[0]
            assert agent == (f"vehicle_{row.vehicle}" if row.vehicle >= 0 else f"machine_{row.machine}")
        env.step(None if over else 0)
    assert list(returns.values()) == pytest.approx(
        [-info["objective"] / env.unwrapped.single.reward_scale] * len(returns)
    )


def test_one_dispatcher_is_refused():
    with pytest.raises(agvgym.InputError, match="one dispatcher"):
        agvgym.pettingzoo.env("agvgym/Cell-v0")


@pytest.mark.parametrize("env_id", IN_TURNS)
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original(env_id, clone):
    env = clone(agvgym.pettingzoo.env(env_id))
    env.reset(seed=0)
    env.step(0)
    seen = []
    for each in clone(env), env:
        each.step(0)
        seen.append((each.agent_selection, each.last()[0]["observation"].tolist()))
    assert seen[0] == seen[1]
