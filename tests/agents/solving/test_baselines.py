"""The baselines are what they claim."""

import pytest
from ortools.linear_solver.python import model_builder
from ortools.math_opt.python import mathopt

import agvgym
from agvgym_agents import benchmark, solve
from agvgym_agents.solving.proving import Claim
from agvgym_agents.toolbox.mathopt import Formulation
from tests.helpers import LONG
from tests.proofs.paint_shops import paint_shop

LARGE_TIMES = {"problem": "cell", "jobs": [{"operations": [{"M": 1234567.25}]}] * 2}


def test_search_finds_the_optimum_of_tiny_shops_with_long_setups_and_repeated_visits():
    shops = [shop for shop in map(paint_shop, range(60)) if len(shop["jobs"]) < 4][:20]
    optima = [solve(shop, "exact", time_limit=LONG) for shop in shops]
    found = [solve(shop, "search", iterations=100_000).objective for shop in shops]
    assert {result.status for result in optima} == {"optimal"}
    assert sum(value == pytest.approx(result.objective) for value, result in zip(found, optima)) >= 19


@pytest.mark.parametrize("instance", [LARGE_TIMES, "queue-10", "tandem-10"])
def test_an_exported_model_has_the_instances_optimum(instance, tmp_path):
    result = solve(instance, "milp", export=tmp_path / "model.mps", solve=False)
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert result.solution is None and model.import_from_mps_file(str(tmp_path / "model.mps"))
    solver.solve(model)
    assert solver.objective_value == pytest.approx(solve(instance, "exact", time_limit=LONG).objective, abs=1e-2)


def test_an_lp_file_keeps_every_digit(tmp_path):
    solve(LARGE_TIMES, "milp", export=tmp_path / "model.lp", solve=False)
    assert "1234567.25" in (tmp_path / "model.lp").read_text()


@pytest.mark.parametrize("backend", ["highs", "scip"])
def test_threads_and_the_gap_reach_the_backend(backend, monkeypatch):
    given, real = [], mathopt.solve
    monkeypatch.setattr(mathopt, "solve", lambda *a, params: given.append(params) or real(*a, params=params))
    result = solve("queue-10", "milp", backend=backend, threads=1, mip_gap=0.5, time_limit=LONG)
    assert result.bound >= 0.5 * result.objective
    assert (given[0].relative_gap_tolerance, given[0].threads or given[0].highs.int_options["threads"]) == (0.5, 1)


def test_gurobi_solves_or_is_said_to_be_missing():
    try:
        assert solve(LARGE_TIMES, "milp", backend="gurobi").status == "optimal"
    except agvgym.InputError as error:
        assert "Gurobi is not installed" in str(error)


def test_milp_says_when_it_has_only_the_rules_schedule_and_the_tables_show_its_gap(monkeypatch, tmp_path):
    monkeypatch.setattr(Formulation, "run", lambda *_: Claim(None, 40.0, False))
    [row] = benchmark(["cell-13"], ["milp"], tmp_path, time_limit=LONG).to_dict("records")
    assert "the rule's solution" in row["note"] and row["objective"] == solve("cell-13").objective
    assert row["open_gap"] == pytest.approx(100 * (1 - row["bound"] / row["objective"]))
    assert all(f"{row['open_gap']:.2f}" in (tmp_path / name).read_text() for name in ("table.md", "report.html"))
