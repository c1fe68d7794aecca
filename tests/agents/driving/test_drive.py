"""`drive` and `emulate`, on a real broker."""

import gc
import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import UTC, datetime
from threading import Event

import pandas as pd
import pytest

import agvgym
from tests.agents.driving.rig import MOSQUITTO, SCHEMAS, Rig, wait_for
from tests.agvgym.plant.layouts import loop, stream

BATTERY = {"capacity": 100, "reserve": 5, "empty": 300, "loaded": 400, "charge": 3000}
VERSIONS = [{"serial": f"v{version}", "version": version} for version in ("2.0", "2.1", "3.0")]
needs_broker = pytest.mark.skipif(not MOSQUITTO, reason="mosquitto is not installed")


@pytest.fixture
def site(tmp_path):
    plant = loop(vehicles=4, chargers=["P3"], battery=BATTERY, orders=stream(30, 70), vehicle={"clearance": 1.5})
    agvgym.save(agvgym.load(plant | {"vehicles": 3}), tmp_path / "site.json")
    (tmp_path / "fleet.json").write_text(json.dumps({"manufacturer": "acme", "vehicles": VERSIONS}))
    return [tmp_path / "site.json", "--fleet", tmp_path / "fleet.json"]


@needs_broker
def test_a_log_is_served_once_through_lost_messages_faults_and_crashes(tmp_path, site):
    with Rig(tmp_path) as rig:
        rig.listen()
        mishaps = "--noise", 0.3, "--loss", 0.05, "--downtime", 0.05, "--stop-time", 40
        emulator, master = (
            rig.start("emulate", *site, "--time-scale", 150, *mishaps),
            rig.start("drive", *site, "--own-orders"),
        )
        wait_for(lambda: rig.count("done") >= 5 or master.poll(), 300)
        master.kill()
        master.wait()
        master = rig.start("drive", *site, "--own-orders")
        wait_for(lambda: rig.count("done") >= 15 or master.poll())
        rig.broker.kill()
        rig.broker.wait()
        rig.start_broker()
        assert "30 done" in rig.end("drive", master)
        tally = rig.tally(emulator)
    assert (
        tally.pop("faults") >= tally.pop("kinds_of_fault") >= 4
        and tally.pop("loads_picked") == tally.pop("loads_dropped") == 30
    )
    assert not any(tally.values())
    assert any(
        node["actions"][0]["actionType"] == "startCharging"
        for o in rig.on("order")
        for node in o["nodes"]
        if node["actions"]
    )
    days = pd.read_csv(tmp_path / "run/results.csv").groupby("solver")["orders"].sum()
    assert (
        days.to_dict() == {"driven": 30, "simulated": 30}
        and "as it was driven" in (tmp_path / "run/report.html").read_text()
    )
    if not SCHEMAS.exists():
        pytest.skip("the log was served, but without AGVGYM_BENCHMARKS no message is checked against the schemas")
    counts, faults = rig.invalid()
    assert counts.keys() == {"2.0", "2.1", "3.0"} and faults == []


@needs_broker
def test_orders_come_on_a_topic_and_a_stray_vehicle_pauses_the_fleet(tmp_path, site, cli):
    def answer(content):
        count = len(rig.on("progress"))
        rig.send("agvgym/orders", content)
        kinds = "accepted", "refused", "cancelled"
        return wait_for(lambda: [p for p in rig.on("progress")[count:] if p["status"] in kinds or "repeated" in p])[0]

    def stray():
        latest = [state for state in rig.on("state") if state.get("serialNumber") == "v2.1"][-1]
        rig.send("uagv/v2/acme/v2.1/state", latest | {"lastNodeId": "N5", "timestamp": datetime.now(UTC).isoformat()})

    with Rig(tmp_path) as rig:
        rig.listen()
        emulator, master = rig.start("emulate", *site, "--time-scale", 20), rig.start("drive", *site)
        wait_for(lambda: rig.on("instantActions") or master.poll(), 300)
        order = {"id": "a", "from": "X", "to": "Y"}
        assert answer(order)["status"] == "accepted" and answer(order)["repeated"]
        assert "is taken" in answer(order | {"to": "Z"})["reason"]
        assert "unknown station 'Q'" in answer({"id": 7, "from": "Q", "to": "Y"})["reason"]
        assert "did you mean 'weight'" in answer(order | {"id": "b", "wieght": 2})["reason"]
        for nonsense in b"\xff{", b"[1]", b"[" * 5000, b'{"id": "\\ud800"}', b"":
            assert answer(nonsense)["status"] == "refused"
        assert answer({"id": "c", "from": "W", "to": "X"})["status"] == "accepted"
        assert answer({"id": "c", "cancel": True})["status"] == "cancelled"
        assert "another process is writing there" in cli(f"drive {site[0]} --output {tmp_path / 'run'}")[2]

        rig.send("uagv/v2/acme/v2.1/state", {"orderId": 3})
        wait_for(lambda: rig.count("done"))
        wait_for(lambda: stray() or any(state.get("paused") for state in rig.on("state")))
        wait_for(lambda: any("goes on" in alert["text"] for alert in rig.on("alerts")))
        master.terminate()
        assert "1 done" in rig.end("drive", master) and rig.tally(emulator)["loads_picked"] == 1
    told = (tmp_path / "run/drive.log").read_text()
    assert "acme/v2.1: it reports 'N5', and may only be on" in told and "a state is malformed" in told
    assert told.index("the fleet is paused") < told.index("the fleet goes on")
    assert any("reports 'N5'" in alert["text"] for alert in rig.on("alerts"))
    with closing(sqlite3.connect(tmp_path / "run/drive.sqlite")) as database:
        assert dict(database.execute("SELECT id, status FROM orders")) == {"a": "done", "c": "cancelled"}


@needs_broker
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # paho leaves the socket of a failed handshake open
def test_it_takes_tls_and_a_password(tmp_path, site, monkeypatch):
    from agvgym_agents.driving.vda.broker import PASSWORD, Access, Line

    key, certificate, users = (tmp_path / name for name in ("key.pem", "certificate.pem", "users"))
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "operator", "secret"], check=True, capture_output=True)

    def echo(**keys):
        line = Line(Access(f"127.0.0.1:{rig.port}", username="operator", **keys), "test", {"echo": 0}, Event())
        with line:
            line.send("echo", "hello")
            return wait_for(line.take)[0].payload

    with Rig(tmp_path, f"certfile {certificate}", f"keyfile {key}", f"password_file {users}") as rig:
        monkeypatch.setenv(PASSWORD, "secret")
        assert echo(ca_file=certificate) == b"hello"
        with pytest.raises(agvgym.InputError, match="certificate"):
            echo(tls=True)
        gc.collect()
        monkeypatch.setenv(PASSWORD, "guess")
        with pytest.raises(agvgym.InputError, match="not authorized"):
            echo(ca_file=certificate)
    monkeypatch.delenv(PASSWORD)
    settings = f"certfile {certificate}", f"keyfile {key}", f"cafile {certificate}", "require_certificate true"
    with Rig(tmp_path, *settings, "use_identity_as_username true") as rig:
        assert echo(ca_file=certificate, cert_file=certificate, key_file=key) == b"hello"


def test_a_password_leaves_this_machine_only_encrypted(monkeypatch):
    from agvgym_agents.driving.vda.broker import PASSWORD, Access

    monkeypatch.setenv(PASSWORD, "secret")
    assert Access("localhost", username="a") and Access("broker.example", tls=True, username="a")
    with pytest.raises(agvgym.InputError, match="unencrypted"):
        Access("broker.example", username="a")


@needs_broker
def test_a_burst_is_answered_once_a_rival_is_refused_and_a_full_disk_only_pauses(tmp_path, site, cli):
    resource = pytest.importorskip("resource")
    with Rig(tmp_path) as rig:
        rig.listen(qos=0)
        master = rig.start("drive", *site)
        wait_for(lambda: rig.on("instantActions") or master.poll(), 300)
        assert "another `drive`" in cli(f"drive {site[0]} --broker 127.0.0.1:{rig.port} --output other")[2]
        resource.prlimit(master.pid, resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
        for number in range(3000):
            rig.send("agvgym/orders", {"id": number, "from": "X", "to": "Y"})
        wait_for(lambda: "cannot be written" in str(rig.on("alerts")))
        resource.prlimit(master.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for(lambda: rig.count("accepted") == 3000)
        assert "has room again" in str(rig.on("alerts")) and master.poll() is None


@pytest.mark.parametrize(
    ("fleet", "cause"),
    [
        ([], "expected an object"),
        ({"vehicles": ["a"]}, "lists 1 vehicle(s), and the plant has 3"),
        ({"vehicles": ["a", "b", "a"]}, "agvgym/a is listed twice"),
        ({"vehicles": ["a", "b", "c/d"]}, "vehicles[2].serial"),
        ({"vehicles": list("abc"), "version": "1.1"}, "version"),
        ({"vehicles": list("abc"), "actions": {"pik": "lift"}}, "did you mean 'pick'"),
    ],
)
def test_a_bad_fleet_file_is_refused_by_name(site, cli, fleet, cause):
    site[2].write_text(json.dumps(fleet))
    code, _, error = cli(f"drive {site[0]} --fleet {site[2]} --output run")
    assert code == 2 and f"{site[2]}: " in error and cause in error
