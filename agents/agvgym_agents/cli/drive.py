import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import AsJson, Folder, InstanceName, OrderFiles, Seed, Settings
from agvgym_agents.cli.output import print_facts, print_json, print_table

Broker = Annotated[str, typer.Option(metavar="HOST:PORT", help="The MQTT broker.")]
FleetFile = Annotated[
    Path | None,
    typer.Option("--fleet", metavar="FILE", help="The vehicles' names and actions. Default: emulated ones."),
]
Tls = Annotated[bool, typer.Option("--tls", help="Encrypt, and check the broker's certificate.")]
CaFile = Annotated[Path | None, typer.Option(metavar="FILE", help="As --tls, with this authority's certificate.")]
CertFile = Annotated[Path | None, typer.Option(metavar="FILE", help="As --tls, and show this client certificate.")]
KeyFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Its private key, if that is in a file of its own.")]
Username = Annotated[str | None, typer.Option(metavar="NAME", help="The password is AGVGYM_BROKER_PASSWORD.")]


def drive(
    source: InstanceName,
    output: Folder,
    solver: Annotated[str, typer.Option(metavar="NAME", help="rule, or policy:path=DIR.")] = "rule",
    broker: Broker = "127.0.0.1",
    fleet: FleetFile = None,
    orders: OrderFiles = None,
    own_orders: Annotated[bool, typer.Option("--own-orders", help="The log is the one in the site's file.")] = False,
    time_scale: Annotated[
        float | None, typer.Option(min=0.001, max=1e4, help="How fast time runs. Default: 1, or as `emulate` says.")
    ] = None,
    settings: Settings = None,
    tls: Tls = False,
    ca_file: CaFile = None,
    username: Username = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Be the master control of a plant's vehicles, over VDA 5050.

    It takes orders from the topic agvgym/orders until it is stopped, or until a log is served. With the same --output
    it goes on where it was.
    """
    from agvgym.formats.reading import note
    from agvgym_agents.cli.fleet_table import showing
    from agvgym_agents.driving.control.master import Master
    from agvgym_agents.driving.control.record import report
    from agvgym_agents.driving.control.service import Service
    from agvgym_agents.driving.control.store import Store
    from agvgym_agents.driving.vda.broker import Access
    from agvgym_agents.driving.vda.fleet import read_fleet
    from agvgym_agents.solving.outputs import output_folder

    given, access = _read_plant(source, settings, orders), Access(broker, tls, ca_file, username, cert_file, key_file)
    plant, members = given.instance, read_fleet(fleet, given.instance)
    if own_orders:
        plant.require_orders()
    log = plant.orders if orders or own_orders else ()
    if plant.orders and not log:
        note(f"{source}: its own orders are not driven; see --own-orders")
    with output_folder(output, "drive"), closing(Store(output)) as store:
        service = Service(lambda: Master(plant, members, solver, store, log, time_scale), access)
        with _until_stopped() as goes_on, showing(service, output / "drive.log") as show:
            service.run(lambda: show() or goes_on())
        plant = plant if log else plant.model_copy(update={"start": None})
        table = report(plant, solver, store, output, given.inputs | {"solver": solver}, given.notes)
    print(
        ", ".join(f"{count} {status}" for status, count in service.master.desk.counts.items() if count) or "No orders."
    )
    if table is not None:
        columns = {"solver": "", "service_time": "mean, s", "p95": "95th percentile", "percent": "difference, %"}
        print_table(list(columns.values()), table[list(columns)].round(1).itertuples(index=False))
        print(f"The report is {output / 'report.html'}")


def emulate(
    source: InstanceName,
    broker: Broker = "127.0.0.1",
    fleet: FleetFile = None,
    time_scale: Annotated[float, typer.Option(min=0.001, max=1e4, help="How fast time runs.")] = 1,
    noise: Annotated[float, typer.Option(min=0, max=0.9, help="Speeds are off by up to this share.")] = 0,
    loss: Annotated[float, typer.Option(min=0, max=1, help="This share of messages is lost or repeated.")] = 0,
    downtime: Annotated[
        float, typer.Option(min=0, max=0.5, help="For this share of its time a vehicle is in some trouble.")
    ] = 0,
    stop_time: Annotated[float, typer.Option(min=1, metavar="SECONDS", help="How long that lasts on average.")] = 300,
    seed: Seed = 0,
    settings: Settings = None,
    tls: Tls = False,
    ca_file: CaFile = None,
    username: Username = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Play a plant's vehicles on a broker, for `drive` or any other master control, until it is stopped."""
    from agvgym_agents.driving.emulation.emulator import Emulator, Mishaps
    from agvgym_agents.driving.vda.broker import Access
    from agvgym_agents.driving.vda.fleet import read_fleet

    plant, mishaps = _read_plant(source, settings, None).instance, Mishaps(noise, loss, downtime, stop_time, seed)
    emulator = Emulator(
        plant,
        read_fleet(fleet, plant),
        Access(broker, tls, ca_file, username, cert_file, key_file),
        time_scale,
        mishaps,
    )
    print(f"Playing {plant.vehicles} vehicle(s) on {broker}. Ctrl-C ends it.", file=sys.stderr)
    with _until_stopped() as goes_on:
        emulator.run(goes_on)
    (print_json if as_json else print_facts)(emulator.summary())


def _read_plant(source: str, settings: list[str] | None, orders: list[Path] | None) -> Any:
    from agvgym.errors import InputError, refuse_unused
    from agvgym.formats.reading import note
    from agvgym.plant.problem.instance import Plant
    from agvgym_agents.cli.plant_runs import read

    given = read(source, settings, orders)
    if not isinstance(given.instance, Plant):
        raise InputError(f"{source} is a {given.instance.problem}, and only a plant has vehicles to drive")
    refuse_unused(given.shaping, "it shapes a simulation's scenarios")
    if given.instance.stops:
        note(f"{source}: its stops are not played; see `emulate --downtime`")
    return given


@contextmanager
def _until_stopped() -> Iterator[Callable[[], bool]]:
    """Yields whether to go on. A signal then ends the work in hand, rather than breaking into it."""
    signals: list[int] = []
    before = {
        kind: signal.signal(kind, lambda kind, _: signals.append(kind)) for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield lambda: not signals
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
