"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

InstanceName = Annotated[str, Argument(metavar="INSTANCE", help="A file, or the name of a bundled instance.")]
ProblemName = Annotated[str, Argument(metavar="PROBLEM", help="See `agvgym list`.")]
Solvers = Annotated[
    list[str], Option("--solver", metavar="NAME", help="NAME or NAME:key=value,... Repeat it for more.")
]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For each run. Default: the solver's own.")]
Seed = Annotated[int, Option(help="The same seed gives the same result.")]
Folder = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result: .png, .svg, .pdf; for a grid also .gif.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, not a table.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeat it for more.")
]
OrderFiles = Annotated[
    list[Path] | None,
    Option("--orders", metavar="FILE", help="A plant's log, or a routing's orders. Repeat it for more."),
]
WorkerCount = Annotated[int, Option(metavar="N", help="Processes to use, up to one a core.")]
RayAddress = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Ray cluster instead.")]
Percentile = Annotated[
    float | None,
    Option("--p95", metavar="SECONDS", min=0.001, help="A plant's target: 95% of orders are served in this."),
]
OnTime = Annotated[
    float | None,
    Option(metavar="SHARE", min=0.001, max=1, help="A plant's target: this share is done when due, as 0.98."),
]
Replications = Annotated[
    int | None,
    Option(metavar="N", min=1, max=1000, help="Of a plant's log. Default: 5 to compare dispatchers, and otherwise 8."),
]
