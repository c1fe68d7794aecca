"""One awkward instance, put to every exact method and to the environment."""

from math import inf, isclose

import gymnasium as gym

import agvgym
from agvgym.core.data.tolerance import TOLERANCE
from agvgym.formats.reading import collecting_notes
from agvgym.problems import PROBLEMS
from agvgym_agents import solve
from tests.helpers import LONG, play_at_random, replay
from tests.proofs.awkward import awkward, in_another_unit
from tests.proofs.brute_force import optimum


@collecting_notes(quiet=True)
def trial(problem, seed, extras=False, patient=(), unlike=False):
    """Raises on any wrong claim. Returns the kind of numbers, and for each exact method whether it reached a proof.

    For the kinds in `patient`, no time limit stands between a method and its proof.
    """
    kind, data = awkward(problem, seed, extras, unlike)
    instance, proven = agvgym.load(data), {}
    best, seconds = optimum(instance), LONG if kind in patient else 5
    methods = {"exact": "exact"} | ({"enumeration": "enumeration"} if problem == "tandem" else {})
    if "charge_rate" not in data:
        methods["milp"] = "milp" if seed // 8 % 2 else "milp:backend=scip"
    for name, solver in methods.items():
        limit = 5 if (problem, name) == ("grid", "milp") else seconds
        proven[name] = _is_proven(result := solve(instance, solver, time_limit=limit), best)
        if (extras or unlike) and result.status == "optimal":
            proven["through the masks"] = _replays(problem, instance, result.solution, best)
    for solver in "best-rule", "search:iterations=200", *(["psp"] if problem == "queue" else []):
        _is_proven(solve(instance, solver), best)

    factor = {"tiny": 3e15, "huge": 7e-13}.get(kind) or [1 / 3, 1e-7, 3600, 7][seed // 8 % 4]
    try:
        other = agvgym.load(in_another_unit(data, factor))
    except agvgym.InputError as error:
        assert "less than or equal to 1000000000" in str(error)
    else:
        proven["exact, in another unit"] = _is_proven(solve(other, "exact", time_limit=seconds), best * factor)

    try:
        _, info = play_at_random(gym.make(PROBLEMS[problem].env_id, instance=instance, disable_env_checker=True), seed)
    except agvgym.InputError as error:
        assert "infeasible" in str(error) and best == inf
        return kind, proven
    if info["feasible"]:
        objective = agvgym.check(instance, info["solution"])
        assert _is_near(objective, info["objective"]) and _at_most(best, objective), (objective, info, best)
    return kind, proven


def _replays(problem, instance, solution, best):
    """False if it sends a job where a vehicle fresh from the charger could not fetch it, which is masked."""
    try:
        objective = replay(PROBLEMS[problem].env_id, instance, solution)
    except agvgym.InputError as error:
        assert "stranding" in str(error)
        return False
    assert _is_near(objective, best), (objective, best)
    return True


def _is_near(first, second):
    return isclose(first, second, rel_tol=2 * TOLERANCE)


def _at_most(first, second):
    return first <= second or _is_near(first, second)


def _is_proven(result, best):
    said = f"{result.solver}: {result.status}, {result.objective}, bound {result.bound}; the optimum is {best}"
    assert (result.status != "infeasible" or best == inf) and _at_most(result.bound or 0, best), said
    assert result.objective is None or _at_most(best, result.objective), said
    assert result.status != "optimal" or _is_near(result.objective, best), said
    return result.status in ("optimal", "infeasible")
