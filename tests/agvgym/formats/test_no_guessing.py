"""An ordinary file reads as a clean one does. An ambiguous one names the cell and the setting that settles it."""

import pytest

import agvgym

SITE = {
    "problem": "plant",
    "nodes": [{"name": "A", "x": 0, "y": 0}, {"name": "B", "x": 30, "y": 0}, {"name": "P", "x": 0, "y": 3}],
    "edges": [{"from": a, "to": b} for a, b in ("AB", "BA", "AP", "PA")],
    "stations": {"In": {"nodes": ["A"], "time": 10}, "Out": {"nodes": ["B"], "time": 10}},
    "parking": ["P"],
    "vehicles": 1,
    "speed": 1,
    "vehicle": {"clearance": 1},
}
ROUTING = "part,operation,machine,time,family\nShaft,1,Saw,2,Steel\nGear,1,Saw,3,Brass\nHousing,1,Saw,4,Brass\n"
QUEUE = {"vehicles": 1, "battery_capacity": 100, "charge_time": 1}
HOUR = 3600


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return write


@pytest.fixture
def orders(file):
    """Of a log whose rows all go from In to Out."""

    def read(header, *rows, **settings):
        text = "\n".join([f"{header},from,to", *(f"{row},In,Out" for row in rows)])
        return agvgym.load(SITE, orders=file(text), **settings).orders

    return read


def test_an_order_that_equals_the_sum_of_the_others_stays(file):
    shop = agvgym.load(file(ROUTING), orders=file("part,quantity\nShaft,10\nGear,20\nHousing,30", "o.csv"))
    assert [job.operations[0]["Saw"] for job in shop.jobs] == [20, 60, 120]


def test_a_customer_called_total_is_no_total(orders):
    assert len(orders("customer,release", "Acme,0", "Total,5")) == 2


def test_a_last_row_that_adds_up_under_an_unknown_word_is_asked_about(file):
    jobs = file("job,duration,energy\nA,1,1\nB,2,2\nC,3,4\nJumlah,6,7")
    with pytest.raises(agvgym.InputError, match=r"line 5: 'Jumlah' .* last_row=total"):
        agvgym.load(jobs, **QUEUE)
    assert [len(agvgym.load(jobs, last_row=kind, **QUEUE).jobs) for kind in ("total", "data")] == [3, 4]


def test_rows_that_repeat_an_order_are_asked_about(orders):
    pallets = "order,release", *["A1,0"] * 3
    with pytest.raises(agvgym.InputError, match=r"line 3: the order 'A1' .* repeats=keep"):
        orders(*pallets)
    assert [len(orders(*pallets, repeats=repeats)) for repeats in ("keep", "drop")] == [3, 1]


@pytest.mark.parametrize(("setting", "weights"), [({"1": 5, "3": 1}, [5, 1]), ("weights", [1, 3]), ("ignore", [1, 1])])
def test_numbered_priorities_are_asked_about(orders, setting, weights):
    log = "release,priority", "0,1", "0,3"
    with pytest.raises(agvgym.InputError, match=r"line 2: .* priorities\.1="):
        orders(*log)
    assert [order.weight for order in orders(*log, priorities=setting)] == weights


def test_priorities_in_words_or_all_alike_need_no_setting(orders):
    assert [order.weight for order in orders("release,priority", "0,High", "0,low")] == [3, 1]
    assert [order.weight for order in orders("release,priority", "0,5", "0,5")] == [1, 1]


@pytest.mark.parametrize(
    ("header", "no", "yes"),
    [
        ("is_cancelled", "f", "t"),
        ("Cancelled", "0", "-1"),
        ("Cancelled", "not cancelled", "1.0"),
        ("Cancelled", "NULL", "2026-03-13 06:02"),
        ("State", "unavoidable", "WITHDRAWN"),
        ("Status", "nicht storniert", "Cancelled by user"),
    ],
)
def test_only_cancelled_orders_are_left_out(orders, header, no, yes):
    assert [order.name for order in orders(f"order,release,{header}", f"a,0,{no}", f"b,0,{yes}")] == ["a"]


@pytest.mark.parametrize(("header", "value"), [("Status", "cancellation refused"), ("Cancelled", "2")])
def test_a_doubtful_cancellation_is_asked_about(orders, header, value):
    log = f"release,{header}", "0,", f"1,{value}"
    with pytest.raises(agvgym.InputError, match=rf"line 3: .*rows\.{header}"):
        orders(*log)
    assert [len(orders(*log, rows={header: pattern})) for pattern in ("*", f"!{value}")] == [2, 1]


def test_a_night_shift_goes_on_past_midnight(orders):
    shift = orders("time,due", "22:00,22:30", "23:50,00:20", "00:30,01:00")
    assert [(o.release / 60, o.due / 60) for o in shift] == [(1320, 1350), (1430, 1460), (1470, 1500)]


def test_times_of_day_in_no_order_are_asked_about(orders):
    log = "time", "01:00", "23:00", "22:00"
    with pytest.raises(agvgym.InputError, match=r"line 3: .* day_starts="):
        orders(*log)
    assert [order.release / HOUR for order in orders(*log, day_starts="21:00")] == [25, 23, 22]


def test_a_due_time_takes_the_day_of_its_release(orders):
    [order] = orders("Date,Release time,Due time", "2026-03-13,23:45,00:15")
    assert (order.release / 60, order.due / 60) == (1425, 1455)


def test_a_due_date_means_the_end_of_that_day(orders):
    assert orders("release,due", "2026-03-13 06:00,2026-03-13")[0].due == 24 * HOUR


def test_the_release_is_the_creation_and_not_the_start_of_work(orders):
    log = "Created,Start time", "2026-03-13 06:00,2026-03-13 07:00"
    assert orders(*log)[0].release == 6 * HOUR
    assert orders(*log, columns={"release": "Start time"})[0].release == 7 * HOUR


def test_a_time_zone_takes_the_change_of_the_clocks_into_account(orders):
    first, second = orders("release", "2026-03-29 01:59", "2026-03-29 03:01", timezone="Europe/Berlin")
    assert second.release - first.release == 120


@pytest.mark.parametrize(
    "date", ["13.03.2026 06:30", "13 März 2026 06:30", "3/13/26 6:30 AM", "13-Mar-2026 06:30", "20260313063000"]
)
def test_dates_however_they_are_written(orders, date):
    assert orders("release", date, start="2026-03-12")[0].release == 30.5 * HOUR


def test_a_day_and_a_month_are_never_swapped_to_fit(orders):
    with pytest.raises(agvgym.InputError, match=r"line 2: .* month comes first"):
        orders("release", "13/03/2026", dates="month-first")


@pytest.mark.parametrize(
    ("corner", "settings", "steel_to_brass"),
    [
        ("From \\ To", {}, 1),
        ("To \\ From", {}, 30),
        ("nach \\ von", {}, 30),
        ("From → To ↓", {}, 30),
        ("To/From", {"chart_rows": "to"}, 30),
        ("To/From", {}, None),
    ],
)
def test_a_chart_runs_as_its_corner_says(file, corner, settings, steel_to_brass):
    files = file(ROUTING), file(f"{corner},Steel,Brass\nSteel,0,1\nBrass,30,0", "s.csv")
    if steel_to_brass is None:
        with pytest.raises(agvgym.InputError, match=r"line 1: 'To/From' .* chart_rows="):
            agvgym.load(files[0], setup_table=files[1])
    else:
        assert agvgym.load(files[0], setup_table=files[1], **settings).setups["*"]["Steel"]["Brass"] == steel_to_brass


def test_a_cross_off_the_diagonal_is_asked_about(file):
    routing, chart = file(ROUTING), file(",Steel,Brass\nSteel,X,1\nBrass,X,X", "s.csv")
    with pytest.raises(agvgym.InputError, match=r"line 3: .* from Brass to Steel.* x_means="):
        agvgym.load(routing, setup_table=chart)
    assert agvgym.load(routing, setup_table=chart, x_means="999").setups["*"]["Brass"] == {"Steel": 999}


def test_a_matrix_without_names_loses_no_station(file):
    with pytest.raises(agvgym.InputError, match="needs the names"):
        agvgym.load(file("0,5,2\n5,0,3\n2,3,0"), loops=1, available_time=100, balance=[0, 1])


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (",Machine 1,Machine 2\nJob 1,5,7\nJob 2,8,3", {}),
        ("Times\nPart;Saw;Mill\nA;5;7\nB;8;3", {"format": "flow-shop"}),
        ("2 2\n0 5 1 7 -1 -1\n0 8 1 3 -1 -1", {}),
        ("2 2\n5 7\n8 3\n1 2\n1 2", {}),
    ],
)
def test_other_layouts_of_a_shop(file, text, settings):
    jobs = agvgym.load(file(text), **settings).jobs
    assert [[time for step in job.operations for time in step.values()] for job in jobs] == [[5, 7], [8, 3]]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Gehäuse für Säge", "cp1252"),
        ("Hřídel", "cp1250"),
        ("Шестерня", "cp1251"),
        ("ÄÖÜ", "utf-8"),
        ("Ø", "utf-16-le"),
    ],
)
def test_text_in_any_common_encoding(file, name, encoding):
    assert agvgym.load(file(f"job,duration,energy\n{name},1,2\n", encoding=encoding), **QUEUE).jobs[0].name == name
