"""What `size` does for a cell or a fleet."""

from dataclasses import asdict
from typing import Any

from agvgym_agents.cli.output import YES, print_table, progress_bar
from agvgym_agents.solvers.shop.size_chart import draw_sizes
from agvgym_agents.solvers.shop.sizing import NEAR_ENOUGH, Size, Sweep, recommended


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
            update(done / most, f"{done + 1} of {most} vehicles")

        sweep = Sweep(shop, most, due_dates, *run, watch)
        by_piles = sweep.by_piles(most_piles)
        sizes = sweep.sizes(sweep.own_piles)
    key = sweep.aim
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
    return records, draw_sizes(shop.name or shop.problem, sizes, others, key)


def _advice(shop: Any, by_piles: dict[int, list[Size]], aim: str) -> str:
    if not any(by_piles.values()):
        return "No schedule was found, so there is nothing to recommend; see --time-limit."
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
