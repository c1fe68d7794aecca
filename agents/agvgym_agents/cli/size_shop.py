"""What `size` does for a cell or a fleet."""

from dataclasses import asdict
from typing import Any

from agvgym.errors import refuse_unused
from agvgym_agents.cli.output import YES, print_table, progress_bar
from agvgym_agents.solvers.shop.mix_sizing import Mixes, best_buy
from agvgym_agents.solvers.shop.size_chart import draw_mixes, draw_sizes, mix_in_words
from agvgym_agents.solvers.shop.sizing import NEAR_ENOUGH, Size, Sweep, recommended

_NOTHING = "No schedule was found, so there is nothing to recommend; see --time-limit."


def size_shop(
    shop: Any,
    most: int | None,
    most_piles: int | None,
    due_dates: bool,
    run: tuple[str, float | None, int],
    quiet: bool,
) -> tuple[list[Any], Any]:
    """A record for each number of vehicles, and a picture."""
    with progress_bar("sizing") as update:

        def watch(done: int, most: int) -> None:
            update(done / most, f"{done + 1} of {most} fleets")

        sweep = Sweep(shop, most, due_dates, *run, watch)
        if sweep.is_of_mixes:
            refuse_unused(["--max-chargers"] if most_piles else [], "mixes are tried with --set battery.piles")
        by_piles = {} if sweep.is_of_mixes else sweep.by_piles(most_piles)
        sizes = Mixes(sweep).sizes() if sweep.is_of_mixes else sweep.sizes(sweep.own_piles)
    key = sweep.aim
    if sweep.is_of_mixes:
        return _report_mixes(shop, sizes, key, quiet)
    others = {piles: swept for piles, swept in by_piles.items() if piles != sweep.own_piles}
    values = {piles: {size.vehicles: getattr(size, key) for size in swept} for piles, swept in others.items()}
    columns = [{f"{key}_with_{n}_piles": swept.get(size.vehicles) for n, swept in values.items()} for size in sizes]
    if not quiet:
        shown = ["makespan", "cost"] if key == "cost" else ["makespan"]
        header = ["vehicles", *shown, "bound", "proven", "marginal gain", "late jobs", "Pareto front", "objective"]
        rows = [
            (
                s.vehicles,
                *(getattr(s, name) for name in shown),
                s.bound,
                YES[s.proven],
                s.gain,
                s.late_jobs,
                YES[s.pareto],
                s.objective,
                *more.values(),
            )
            for s, more in zip(sizes, columns)
        ]
        piles = f"With {shop.battery.piles or 'unlimited'} pile(s); the last columns have others." if others else None
        print_table(header + [f"{key.replace('_', ' ')}, {n} pile(s)" for n in others], rows, piles)
        print(_advice(shop, others | {sweep.own_piles: sizes}, key))
    records = [asdict(size) | more for size, more in zip(sizes, columns)]
    for record in records:
        del record["mix"], record["price"]
    return records, draw_sizes(shop.name or shop.problem, sizes, others, key)


def _report_mixes(shop: Any, sizes: list[Size], aim: str, quiet: bool) -> tuple[list[Any], Any]:
    chosen = best_buy(shop, sizes, aim) if sizes else None
    if not quiet:
        shown = [*(["price"] if shop.vehicle_price else []), "makespan", *(["cost"] if aim == "cost" else [])]
        rows = [
            (
                mix_in_words(s),
                *(getattr(s, name) for name in shown),
                YES[s.proven],
                s.late_jobs,
                YES[s.pareto],
                s.objective,
            )
            for s in sizes
        ]
        print_table(["mix", *shown, "proven", "late jobs", "Pareto front", "objective"], rows)
        if chosen:
            finding = f"the makespan is {chosen.makespan:g}, and the objective {chosen.objective:g}"
            late = f" It leaves {chosen.late_jobs} job(s) late." if chosen.late_jobs else ""
            print(f"Recommended: {mix_in_words(chosen)}, with which {finding}.{late}")
        else:
            print(_NOTHING)
    records = [asdict(size) | {"mix": mix_in_words(size), "recommended": size is chosen} for size in sizes]
    return records, draw_mixes(shop.name or shop.problem, sizes, chosen, aim)


def _advice(shop: Any, by_piles: dict[int, list[Size]], aim: str) -> str:
    if not any(by_piles.values()):
        return _NOTHING
    (piles, size, best), due_dates = recommended(by_piles, aim), aim == "late_jobs"
    fleet = f"{size.vehicles} vehicle(s)" + (f" and {min(piles, size.vehicles)} pile(s)" if shop.battery else "")
    if due_dates:
        finding = f"{size.late_jobs} job(s) are late, the fewest found" if size.late_jobs else "no job is late"
    else:
        least = f"{'shortest' if aim == 'makespan' else 'least'} found, {getattr(best, aim):g}"
        finding = f"the {aim} is {getattr(size, aim):g}, within {NEAR_ENOUGH:.0%} of the {least}"
    lines = [f"Recommended: {fleet}, with which {finding}."]
    is_largest = size.vehicles == max(each.vehicles for swept in by_piles.values() for each in swept) < len(shop.jobs)
    if is_largest and (size.late_jobs or not due_dates):
        lines.append("That is the largest fleet that was tried; see --max-vehicles.")
    if size.late_jobs and not due_dates:
        lines.append(f"It leaves {size.late_jobs} job(s) late; --due-dates sizes for those.")
    return " ".join(lines)
