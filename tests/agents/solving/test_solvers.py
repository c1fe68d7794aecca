"""What every solver promises."""

import json
import signal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import agvgym
from agvgym.problems import PROBLEMS
from agvgym_agents import solve
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.registry import SOLVERS, rules_of
from tests.helpers import optima, replay
from tests.strategies import TINY

every_problem = pytest.mark.parametrize("problem", TINY)


def assert_replays(problem, instance, result):
    assert replay(PROBLEMS[problem].env_ids[-1], instance, result.solution) <= result.objective + 1e-6


@pytest.mark.parametrize(
    ("problem", "solver"), [(problem, name) for problem in TINY for name in SOLVERS[problem] if name != "agent"]
)
def test_results_respect_the_optimum_and_replay(problem, solver, counted_clock):
    name, optimum = next(iter(optima(problem).items()))
    result = solve(name, solver, time_limit=0.5)
    assert (result.bound or 0) <= optimum + 1e-5
    assert json.loads(json.dumps(result.to_dict()))["solution"] == result.to_dict()["solution"]
    assert result.solution or solver in ("psp", "random", "milp")
    if result.solution:
        assert result.objective >= optimum - 1e-5
        assert_replays(problem, name, result)


@every_problem
@given(data=st.data())
def test_the_exact_methods_agree_and_nothing_beats_them(problem, data):
    instance = agvgym.load(data.draw(TINY[problem]))
    exact = solve(instance, "exact")
    milp = exact if getattr(instance, "charge_rate", None) else solve(instance, "milp", time_limit=2)
    assert exact.status in ("optimal", "infeasible") and "numerically" not in (milp.note or "")
    others = [milp, solve(instance, "search", iterations=300), solve(instance, "rule"), solve(instance, "random")]
    for result in exact, *others:
        if result.solution:
            assert (result.bound or 0) - 1e-5 <= exact.objective <= result.objective + 1e-5
            assert_replays(problem, instance, result)
    assert milp.status != "infeasible" or exact.status == "infeasible"


@every_problem
def test_exact_proves_the_small_optima(problem):
    for name, optimum in optima(problem).items():
        if name.startswith(problem):
            result = solve(name, "exact")
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@every_problem
def test_search_repeats_under_an_iteration_limit_and_keeps_its_curve(problem):
    instance = agvgym.generate(problem, 3)
    first, second = (solve(instance, "search", seed=4, iterations=2000) for _ in range(2))
    assert first.solution == second.solution
    objectives = [objective for _, _, objective in first.curve]
    assert objectives == sorted(objectives, reverse=True) and objectives[-1] == pytest.approx(first.objective)


@pytest.mark.parametrize("problem", [name for name, problem in PROBLEMS.items() if problem.live])
def test_a_dispatchers_history_replays(problem):
    result = solve(agvgym.generate(problem), "random")
    assert_replays(problem, agvgym.generate(problem), result)


@pytest.mark.parametrize("decoding", ["policy:samples=32", "policy:beam=32"])
def test_more_effort_improves_on_the_greedy_pass(decoding):
    shops = [agvgym.generate("cell", seed) for seed in range(6)]
    gains = [
        solve(s, "policy", lookahead=False).objective - solve(s, decoding, lookahead=False).objective for s in shops
    ]
    assert min(gains) >= 0 and max(gains) > 0


@pytest.mark.parametrize("solver", ["rollout", "policy"])
def test_a_beam_over_playouts_improves_on_the_greedy_pass(solver):
    shops = [agvgym.generate("cell", seed, battery=1) for seed in range(3)]
    gains = [solve(shop, solver).objective - solve(shop, solver, beam=16).objective for shop in shops]
    assert min(gains) >= 0 and max(gains) > 0


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_bundled_policy_beats_the_rule(problem):
    seeds = range(40 if PROBLEMS[problem].live else 8)  # in planning it wins by far, and takes longer
    pairs = [[solve(agvgym.generate(problem, seed), name).objective for name in ("policy", "rule")] for seed in seeds]
    ratios = [(policy or 2 * rule) / rule for policy, rule in pairs if rule]
    assert sum(ratios) / len(ratios) < 1


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_an_exported_model_has_the_same_optimum(tmp_path, suffix):
    from ortools.linear_solver.python import model_builder

    shop = agvgym.generate("cell", 1, jobs=2, operations=2, transport=1, battery=1)
    result = solve(shop, "milp", backend="scip", export=tmp_path / f"model.{suffix}")
    assert result.status == "optimal"
    if suffix == "lp":
        assert {"Minimize", "Subject to", "Generals", "End"} <= set((tmp_path / "model.lp").read_text().splitlines())
        return
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    model.import_from_mps_file(str(tmp_path / "model.mps"))
    solver.solve(model)
    assert solver.objective_value == pytest.approx(result.objective, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"solver": "exakt"}, "did you mean 'exact'"),
        ({"solver": "rule:sample=2"}, "did you mean 'samples'"),
        ({"solver": "rule", "samples": 0}, "greater than or equal to 1"),
        ({"solver": "rule:samples"}, "KEY=VALUE"),
        ({"solver": "milp:backend=other"}, "'highs', 'scip' or 'gurobi'"),
        ({"time_limit": 0}, "positive"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        solve("cell-10", **arguments)


def test_a_path_may_hold_colons_and_commas():
    assert parse_spec(r"policy:path=C:\a,b,samples=2") == ("policy", {"path": r"C:\a,b", "samples": "2"})


@pytest.mark.parametrize("problem", PROBLEMS)
def test_best_rule_is_the_best_of_the_rules(problem):
    instance = agvgym.generate(problem, 1)
    assert solve(instance, "best-rule").objective == min(solve(instance, rule).objective for rule in rules_of(problem))


def without_one_charge(solution):
    for at in range(len(solution.get("charges", ()))):
        yield solution | {"charges": solution["charges"][:at] + solution["charges"][at + 1 :]}
    for vehicle, work in enumerate(lists := solution.get("vehicles", ())):
        for at in (at for at, entry in enumerate(work) if not isinstance(entry, int)):
            yield {"vehicles": [*lists[:vehicle], work[:at] + work[at + 1 :], *lists[vehicle + 1 :]]}


@pytest.mark.parametrize("solver", ["random", "policy", "search:iterations=3000", "best-rule"])
@pytest.mark.parametrize(("problem", "settings"), [("cell", {"battery": 1, "transport": 1}), ("queue", {})])
def test_no_charge_is_left_that_could_be_dropped(problem, settings, solver):
    tried = 0
    for seed in range(6):
        instance = agvgym.generate(problem, seed, **settings)
        for leaner in without_one_charge(solve(instance, solver).solution):
            tried += 1
            with pytest.raises(agvgym.RuleError):
                agvgym.check(instance, leaner)
    assert tried


@pytest.mark.parametrize(
    ("problem", "solver"), [("cell", "search"), ("cell", "exact"), ("cell", "milp"), ("grid", "search")]
)
def test_ctrl_c_returns_the_best_solution_so_far(problem, solver, monkeypatch):
    looks, left = [], Budget.left.fget

    def interrupt_once(budget):
        if not looks and budget._whole.spent > 0.5:
            looks.append(signal.raise_signal(signal.SIGINT))
        return left(budget)

    monkeypatch.setattr(Budget, "left", property(interrupt_once))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = solve(agvgym.generate(problem, **{"jobs" if problem == "cell" else "parts": 25}), solver, time_limit=3600)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert result.status == "feasible" and "Ctrl-C" in result.note


def test_a_pass_that_will_overrun_says_so_near_its_start(monkeypatch, caplog):
    steps = []
    monkeypatch.setattr("agvgym_agents.solving.budget.working_time", lambda: len(steps) / 10)
    for _ in Budget(5).part(0.5).whole_pass(lambda: len(steps) / 1000):
        steps.append("the time limit of 5 s cannot be kept" in caplog.text)
    assert steps.index(True) < 10 and caplog.text.count("takes 100 s") == 1


@pytest.mark.parametrize("name", ["cell-12", "fleet-12", "queue-12", "grid-12", "tandem-12"])
def test_a_search_on_threads_repeats_and_is_never_worse(name):
    one, three, again = (solve(name, "search", iterations=300, threads=threads) for threads in (1, 3, 3))
    assert three.solution == again.solution and three.objective <= one.objective
    assert solve(name, "search:threads=2", iterations=100).solution
