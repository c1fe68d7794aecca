"""Tables as ERP systems export them."""

import io
from datetime import datetime, time, timedelta

import openpyxl
import pytest

import agvgym
from agvgym_agents import solve
from tests.agvgym.plant.layouts import PLANT

ROUTING = "job,operation,machine,time (min)\nShaft,10,Saw,4\nShaft,20,Lathe,12\n"
CELL = {"load": "dock", "vehicles": 1}
QUEUE = {"vehicles": 2, "battery_capacity": 99, "charge_time": 5}
TANDEM = {"loops": 1, "available_time": 100, "balance": [0, 1]}


def book(merges=(), **sheets):
    """The merges are on the last sheet."""
    workbook, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in [line.split(",") for line in rows.splitlines()] if isinstance(rows, str) else rows:
            sheet.append([cell if cell != "" else None for cell in row])
    for area in merges:
        sheet.merge_cells(area)
    workbook.save(buffer)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def file(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def read(content, **settings):
        files = {key: file(key, settings[key]) for key in settings.keys() & {"travel_table", "orders"}}
        return agvgym.load(content if isinstance(content, dict) else file("table", content), **settings | files)

    return read


def routes(shop):
    return {job.name: list(job.operations) for job in shop.jobs}


@pytest.mark.parametrize(
    "text",
    [
        "Part,Operation No,Work Centre,Setup (min),Run (min/pc),Quantity,Alternative Machine\nA,10,Saw,5,0.5,100,\nA,20,Lathe,30,2,100,Mill",
        "Menge;Stückzeit [min];Rüstzeit [h];Arbeitsplatz;Vorgang;Material;Ausweichmaschine\n100;2;0,5;Lathe;0020;A;Mill\n100;0,55;;Saw;0010;A;",
        "Material No.,Op,Machine,Setup,Unit,Run,Unit,Base Qty,Qty\nA,1,Saw,300,S,5,MIN,10,100\nA,2,Lathe,0.5,H,2,MIN,1,100\nA,2,Mill,30,MIN,120,S,1,100",
        "Routing; times in minutes\n\njob,step,machine,run (min/100 pcs),setup,lot size,alternatives\nA,Op 10,Saw,50,5,100,-\n,Op 20,Lathe,200,30,,Mill",
        "job,operation,machine,time,alternative\nA,10,Saw,00:55:00,\nA,20,Lathe,3:50,Mill",
        "job,operation,machine,total time,quantity,alternative\nA,10,Saw,55 min,100,\nA,20,Lathe,13800 s,100,Mill",
    ],
    ids=["english", "german", "unit columns", "title and blanks", "clock", "total time"],
)  # fmt: skip
def test_a_routing_however_it_is_laid_out(read, text):
    shop = read(text)
    assert routes(shop) == {"A": [{"Saw": 55}, {"Lathe": 230, "Mill": 230}]} and shop.time_unit == "minutes"


def test_times_in_a_workbook_and_merged_cells(read):
    rows = [["job", "operation", "machine", "time"], ["A", 1, "Saw", time(0, 4, 30)], ["", 2, "", timedelta(hours=26)]]
    assert routes(read(book(["A2:A3", "C2:C3"], R=rows))) == {"A": [{"Saw": 4.5}, {"Saw": 1560}]}


def test_orders_are_jobs_of_their_own_and_a_slash_lists_known_machines(read, caplog):
    shop = read("order,part,operation,machine,time\nP1,A,10,Saw/Mill,4\nP2,A,10,Mill,8\nP2,A,20,I/O,1")
    assert routes(shop) == {"P1": [{"Saw": 4, "Mill": 4}], "P2": [{"Mill": 8}, {"I/O": 1}]}
    assert "'I/O' is read as one machine" in caplog.text


def test_any_header_can_be_mapped(read):
    text = "Part,Op,Cell,Vorgabe (s)\nA,1,Saw,4"
    with pytest.raises(agvgym.InputError, match=r"(?s)lacks.*machine, time.*found: job \('Part'\).*'Cell'.*columns\."):
        read(text)
    assert read(text, columns={"machine": "cell", "time": "Vorgabe (s)"}).time_unit == "seconds"
    with pytest.raises(agvgym.InputError, match=r"columns\.due: no table"):
        read(ROUTING, columns={"due": "Termin"})


@pytest.mark.parametrize(
    ("columns", "cells", "settings", "times"),
    [
        ("release (h),due (h)", "1,8", {}, (60, 480)),
        ("release,due", "2026-03-02 06:00,2026-03-02 14:00", {}, (0, 480)),
        ("release,due", "20260228,20260301", {}, (0, 2880)),
        ("Starttermin,Endtermin", "02.03.2026,03.03.2026", {"start": "2026-03-01 23:00"}, (60, 2940)),
        ("Start date,Start time,Due", "2026-03-02,06:00,2026-03-02 07:00", {}, (0, 60)),
        ("release,due", "03/04/2026,03/05/2026", {"dates": "month-first", "time_unit": "h"}, (0, 48)),
    ],
)
def test_releases_and_due_dates(read, columns, cells, settings, times):
    [job] = read(f"job,operation,machine,time (min),{columns}\nA,1,Saw,4,{cells}", **settings).jobs
    assert (job.release, job.due) == times


@pytest.mark.parametrize(
    ("column", "cell", "complaint"),
    [
        ("due", "02.03.2026", "start="),
        ("release", "03/04/2026", "dates=day-first"),
        ("due date", "46083", "number of a date"),
        ("setup (pcs/h)", "3", "is a rate"),
        ("time", "5", "two columns"),
    ],
)
def test_what_is_in_doubt_is_asked_about(read, column, cell, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        read(f"job,operation,machine,time,{column}\nA,1,Saw,4,{cell}")


@pytest.mark.parametrize(
    ("chart", "settings"),
    [
        ("Travel time (s),DOCK,Saw,Lathe\nDock,0,120,180\nsaw,120,0,60\nLathe,180,60,0", {}),
        ("Distance (m),Dock,Saw,Lathe\nDock,0,240,360\nSaw,,0,120\nLathe,,,0", {"speed": 2}),
        ("Entfernungen in km\n,Dock,Saw,Lathe\nDock,0,0,0\nSaw,0.12,0,0\nLathe,0.18,0.06,0", {"speed": 1}),
        (",Saw,Lathe\nDock,2,3\nSaw,,1", {}),
        (",Dock,Saw\nSaw,2\nLathe,3,1", {}),
        ("From,To,Time,Remark\nDock,Saw,2,ramp\nsaw,Lathe,1,\nDock,Lathe,3,", {}),
        ("Von;Nach;Wert;Einheit\nDock;Saw;120;m\nSaw;Lathe;1;min\nDock;Lathe;180;s", {"speed": 1}),
        (",Dock,Saw,Lathe,Remarks\nDock,-,2,3,by the gate\nSaw,2,-,1\nLathe,3,1,-\nmeasured in May", {}),
        (book(["C1:E1", "A3:A5"], T=",,To\n,,Dock,Saw,Lathe\nFrom,Dock,0,2,3\n,Saw,2,0,1\n,Lathe,3,1,0"), {}),
    ],
    ids=["seconds", "metres", "zeros", "upper", "lower", "rows", "units", "remarks", "merged"],
)  # fmt: skip
def test_a_travel_table_however_it_is_laid_out(read, chart, settings):
    shop = read(ROUTING, travel_table=chart, **CELL, **settings)
    assert shop.travel == ((0, 2, 3), (2, 0, 1), (3, 1, 0)) and shop.load == shop.locations[0]


def test_distances_need_a_speed_and_times_take_none(read):
    with pytest.raises(agvgym.InputError, match="speed="):
        read(ROUTING, travel_table="From,To,Distance\nDock,Saw,45", **CELL)
    with pytest.raises(agvgym.InputError, match="speed would have no effect"):
        read(ROUTING, travel_table="From,To,Time (s)\nDock,Saw,1\nDock,Lathe,1\nSaw,Lathe,1", speed=1, **CELL)
    with pytest.raises(agvgym.InputError, match="no value between Dock and Lathe"):
        read(ROUTING, travel_table="From,To,Time\nDock,Saw,1\nSaw,Lathe,1", **CELL)


@pytest.mark.parametrize("total", ["Gesamt,43,9", "合計,43,9", ",43,9", "Total,,"])
def test_a_lists_total_is_skipped_in_any_language(read, caplog, total):
    queue = read(f"job,duration,energy,due\nA,14,3\nB,8,2\nC,21,4\n{total}", **QUEUE)
    assert len(queue.jobs) == 3 and "a queue of 3 jobs; not used: due, " in caplog.text and "line 5" in caplog.text


def test_a_job_that_happens_to_be_the_sum_stays(read):
    assert len(read("job,duration,energy\nJ1,1,1\nJ2,2,2\nJ3,3,3", **QUEUE).jobs) == 3
    assert read(",A,B,C\nA,,2,2\nB,2,,2\nC,2,2,", **TANDEM).station_names == tuple("ABC")


def test_subtotals_and_the_totals_of_a_chart_are_skipped(read):
    assert list(routes(read(ROUTING + "Shaft toplam,,,16\nPin,10,Saw,3\nPin toplam,,,3\n,,Toplam,19"))) == [
        "Shaft",
        "Pin",
    ]
    for chart in (
        ",A,B,C,Σ\nA,0,8,1,9\nB,7,0,0,7\nC,3,0,0,3\nΣ,10,8,1,19",
        ",A,B,C,out\nA,0,8,1,9\nB,7,0,0,7\nC,3,0,0,3\nin,10,8,1,",
    ):
        assert read(chart, **TANDEM).flow == ((0, 8, 1), (7, 0, 0), (3, 0, 0))


def test_an_order_list_makes_the_jobs(read, caplog):
    orders = "Auftrag;Material;Menge;Kunde\nP1;shaft;10;X\nP2;Shaft;2;Y\nSumme;;12"
    shop = read(ROUTING + "Pin,10,Saw,1", orders=orders)
    assert routes(shop) == {"P1": [{"Saw": 40}, {"Lathe": 120}], "P2": [{"Saw": 8}, {"Lathe": 24}]}
    [note] = caplog.messages
    assert (
        "2 orders, 2 machines, minutes; not used: Kunde, totals in line 4 (Summe), 1 routing with no order (Pin)"
        in note
    )
    with pytest.raises(agvgym.InputError, match=r"orders: line 2: there is no routing.*'Shaft'"):
        read(ROUTING, orders="order,part,qty\nP1,Shatf,1")


def test_the_bundled_workbook_is_read_whole(caplog):
    shop = agvgym.load("workshop.xlsx", vehicles=2)
    assert shop.jobs[0].operations == ({"Saw": 15}, {"Lathe": 45, "Mill": 45}, {"Grinder": 30})
    assert (shop.jobs[3].release, shop.jobs[3].due, shop.travel_time("Saw", "Dock")) == (60, 300, 4)
    assert (shop.battery.consumption, shop.battery.charge_rate) == pytest.approx((100 / 120, 100 / 60))
    assert "6 orders, 4 machines, minutes" in caplog.text and "Remarks, sheet Costs" in caplog.text
    assert agvgym.load(shop.to_dict()) == shop


def test_a_battery_as_on_its_data_sheet():
    battery = agvgym.load("cell-10", time_unit="min", battery={"running_time": "7 h", "charge_time": 35}).battery
    assert (battery.capacity / battery.consumption, battery.capacity / battery.charge_rate) == pytest.approx((420, 35))
    battery = agvgym.load("cross-dock", battery={"capacity": 60, "running_time": "6 h", "charge_time": 1800}).battery
    assert (battery.empty, battery.loaded, battery.charge) == pytest.approx((10, 10, 120))
    with pytest.raises(agvgym.InputError, match="not both"):
        agvgym.load("cell-10", battery={"charge_time": 35, "charge_rate": 2})


def test_a_log_passes_the_same_layer(read, caplog):
    log = [["Order", "Quelle", "Ziel", "Angelegt", "Weight"], ["T1", "in", "OUT", datetime(2026, 3, 2, 6), 3]]
    log += [["T2", "", "OUT", datetime(2026, 3, 2, 7), 4], ["Σ", "", "", "", 7]]
    plant = read(PLANT, orders=book(["B2:B3"], Log=log), columns={"release": "Angelegt"}, start="2026-03-02T05:00")
    assert [(order.name, order.origin, order.release) for order in plant.orders] == [
        ("T1", "IN", 3600),
        ("T2", "IN", 7200),
    ]
    assert "not used: Weight, totals in" in caplog.text


def test_a_plan_is_in_the_users_words(read, tmp_path):
    shop = read("job,operation,machine,time,release\n=1+1,0010,007,90,2026-03-02 06:00")
    agvgym.save_schedule(shop, solve(shop).solution, tmp_path / "plan.xlsx")
    header, row = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.rows
    cells = {key.value: cell for key, cell in zip(header, row)}
    assert [(cells[key].value, cells[key].data_type) for key in ("job", "operation", "place")] == [
        ("=1+1", "s"),
        ("0010", "s"),
        ("007", "s"),
    ]
    assert cells["end_date"].value == datetime(2026, 3, 2, 7, 30)


@pytest.mark.parametrize(
    "head",
    [
        "job,operation,machine,time,due\n,-,,min/pc,[h]",
        "job,operation,machine,time\uff08min\uff09,due\uff08h\uff09",
    ],
    ids=["a row of units", "wide brackets"],
)
def test_units_are_found_beside_their_headers(read, head):
    shop = read(f"{head}\nShaft,10,Saw,\uff14,2\nShaft,20,Lathe,12,2\n")
    assert (routes(shop), shop.jobs[0].due) == ({"Shaft": [{"Saw": 4}, {"Lathe": 12}]}, 120)


def test_an_accent_is_the_same_however_it_is_encoded(read):
    shop = read("job,operation,machine,time\nGeh\u00e4use,10,Saw,4\nGeha\u0308use,20,Lathe,12\n")
    assert routes(shop) == {"Gehäuse": [{"Saw": 4}, {"Lathe": 12}]}


def test_a_chart_may_have_totals_twice(read):
    chart = ",A,B,Summe\nA,0,8,8\nB,7,0,7\nSumme,7,8,15\nTotal,14,16,30\n"
    assert read(chart, **TANDEM).flow == ((0, 8), (7, 0))
