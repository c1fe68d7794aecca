from pathlib import Path
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import InstanceName, OrderFiles, Settings
from agvgym_agents.cli.instances import check_plot_name
from agvgym_agents.cli.output import print_facts


def show(
    source: InstanceName,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", "--output", metavar="FILE", help="A .png, .svg or .pdf file. Default: NAME-floor.png."),
    ] = None,
    settings: Settings = None,
    orders: OrderFiles = None,
) -> None:
    """Draw a plant's floor as it was read: lanes, stations, zones, a vehicle to scale, and any invented bays."""
    from agvgym.core.pictures.drawing import literal, save_picture
    from agvgym.errors import InputError
    from agvgym.formats.loading import load_one
    from agvgym.plant.problem.floor_map import floor_figure
    from agvgym.plant.problem.instance import Plant
    from agvgym_agents.solving.options import instance_settings

    check_plot_name(plot := plot or Path(f"{Path(source).stem}-floor.png"))
    plant = load_one(source, instance_settings(settings, orders), only_drawn=True)
    if not isinstance(plant, Plant):
        raise InputError(f"{source} is a {plant.problem}, and only a plant has a floor plan; see `solve --plot`")
    figure = floor_figure(plant)
    figure.suptitle(literal(plant.name or "plant"))
    save_picture(figure, plot)
    counts = {key: len(getattr(plant, key)) for key in ("nodes", "edges", "stations", "chargers", "parking", "zones")}
    invented = sum(node.invented for node in plant.nodes)
    print_facts(counts | {"invented bays": invented, "vehicle": str(plant.footprint), "picture": str(plot)})
