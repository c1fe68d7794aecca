from typing import Annotated

import typer

from agvgym_agents.cli.arguments import InstanceName, Plot, Seed, Settings
from agvgym_agents.cli.instances import check_plot_name, load_instance
from agvgym_agents.cli.output import print_table, progress_bar


def sites(
    source: InstanceName,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For all sites together.")] = 60,
    seed: Seed = 0,
    plot: Plot = None,
    settings: Settings = None,
) -> None:
    """Where should a grid's battery station stand? Show what each site costs; --plot draws a heat map."""
    from agvgym.core.pictures.drawing import save_picture
    from agvgym.grid.problem.draw import draw_site_costs
    from agvgym_agents.solvers.grid.sites import rate_sites

    grid = load_instance(source, settings)
    check_plot_name(plot)
    with progress_bar("sites") as update:
        ratings = rate_sites(
            grid, time_limit=time_limit, seed=seed, watch=lambda done, all_: update(done / all_, f"{done} of {all_}")
        )
    ranked = sorted(ratings.items(), key=lambda rating: rating[1][0])
    print_table(
        ["site", "objective", "proven"],
        [(list(site), cost, "yes" if proven else "no") for site, (cost, proven) in ranked],
    )
    if plot:
        save_picture(draw_site_costs(grid, {site: cost for site, (cost, _) in ranked}), plot)
