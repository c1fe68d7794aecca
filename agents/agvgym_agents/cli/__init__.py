"""The `agvgym` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

import atexit
import gc
import sys

import typer

from agvgym_agents.cli.bench import bench
from agvgym_agents.cli.catalogue import list_all
from agvgym_agents.cli.demo import demo
from agvgym_agents.cli.drive import drive, emulate
from agvgym_agents.cli.export import export
from agvgym_agents.cli.instances import check, convert, generate
from agvgym_agents.cli.output import forgiving, printable
from agvgym_agents.cli.show import show
from agvgym_agents.cli.simulate import simulate
from agvgym_agents.cli.sites import sites
from agvgym_agents.cli.size import size
from agvgym_agents.cli.solve import solve
from agvgym_agents.cli.study import study
from agvgym_agents.cli.suite import suite
from agvgym_agents.cli.tradeoff import tradeoff
from agvgym_agents.cli.train import train

app = typer.Typer(
    help="Dispatch automated guided vehicles: train policies, and measure them against proven optima.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_STUDIES = show, simulate, size, study, tradeoff, sites
for _command in demo, train, export, solve, bench, suite, *_STUDIES, drive, emulate, check, generate, convert:
    app.command()(_command)
app.command("list")(list_all)


def main() -> None:
    gc.set_threshold(10**6)  # importing makes many objects, and hardly any garbage
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000))  # once that is over
    atexit.register(gc.freeze)  # nor need they be searched for it at the end
    sys.stdout, sys.stderr = forgiving(sys.stdout), forgiving(sys.stderr)
    try:
        app()
    except (ValueError, OSError) as error:
        from agvgym.errors import InputError, RuleError

        if not isinstance(error, InputError | RuleError | OSError):
            raise
        cause = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error
        print(f"error: {printable(cause)}", file=sys.stderr)
        sys.exit(1 if isinstance(error, RuleError) else 2)
