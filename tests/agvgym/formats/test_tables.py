import csv
import io
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agvgym
from agvgym.problems import PROBLEMS
from agvgym_agents import solve
from tests.strategies import TINY

ROUTING = [
    ["Job", "Operation", "Machine", "Time"],
    ["Gehäuse", 20, "Fräse", 2.5],
    ["Gehäuse", 10, "Saw", 4],
    ["=cmd", 1, "Saw", 1],
    ["=cmd", 1, "Fräse", 3],
]
TRAVEL = [["", "Dock", "Saw", "Fräse"], ["Saw", 1, 0, 2], ["Dock", 0, 1.5, 3], ["Fräse", 3, 2, ""]]
JOBS = [["job", "duration", "energy"], ["a", 12, 6.5], ["b", 9, 4]]
FLOW = [["from/to", *"ABCD"], ["A", "", 9, 4, ""], ["B", 9, "-", "", 3], ["C", 2, 0, 0, 9], ["D"]]
QUEUE = {"vehicles": 2, "battery_capacity": 10, "charge_time": 5}


def as_csv(rows, delimiter=",", ending="\n", decimal="."):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=ending).writerows(
        [str(cell).replace(".", decimal) for cell in row] for row in rows
    )
    return buffer.getvalue()


def as_xlsx(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in [["Plant 7"], [], *rows]:
            sheet.append([None, *row])
    book.save(buffer)
    return buffer.getvalue()


def untidy(rows):
    return [["Routings, week 12"], [], [f" {str(cell).upper()} " for cell in rows[0]], rows[1], ["", ""], *rows[2:]]


SAVED = {
    "plain": lambda rows: as_csv(rows).encode(),
    "byte-order mark": lambda rows: as_csv(rows, ending="\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": lambda rows: as_csv(rows, "\t").encode("utf-16"),
    "code page, semicolons": lambda rows: as_csv(rows, ";", "\r", ",").encode("cp1252"),
    "xlsx": as_xlsx,
}


@pytest.fixture
def read(tmp_path):
    def read(content, travel=None, **settings):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        if travel:
            (tmp_path / "travel").write_bytes(travel)
            settings |= {"travel_table": tmp_path / "travel", "load": "Dock", "vehicles": 1}
        return agvgym.load(tmp_path / "table", **settings)

    return read


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_however_a_table_is_saved_it_reads_the_same(read, saved):
    for rows in ROUTING, untidy(ROUTING):
        shop = read(saved(rows), saved(TRAVEL))
        assert [job.operations for job in shop.jobs] == [({"Saw": 4}, {"Fräse": 2.5}), ({"Saw": 1, "Fräse": 3},)]
        assert shop.travel == ((0, 1.5, 3), (1, 0, 2), (3, 2, 0))
    assert [(job.duration, job.energy) for job in read(saved(untidy(JOBS)), **QUEUE).jobs] == [(12, 6.5), (9, 4)]
    tandem = read(saved(FLOW), loops=2, available_time=100, balance=[0, 1])
    assert tandem.flow == ((0, 9, 4, 0), (9, 0, 0, 3), (2, 0, 0, 9), (0, 0, 0, 0))


def test_one_workbook_may_hold_routing_and_travel(read):
    assert read(as_xlsx(TRAVEL, ROUTING), load="Dock", vehicles=1, problem="fleet").locations == (
        "Dock",
        "Saw",
        "Fräse",
    )


@pytest.mark.parametrize(
    ("content", "complaint", "settings"),
    [
        ("duration;energy\n1.234;2\n", "line 2: 1.234 may be .* decimal=", {"decimal": "."}),
        (as_xlsx(JOBS, JOBS), "sheet=NAME", {"sheet": "Sheet1"}),
    ],
    ids=["decimal", "sheet"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, complaint, settings):
    with pytest.raises(agvgym.InputError, match=complaint):
        read(content, **QUEUE)
    assert read(content, **QUEUE, **settings).problem == "queue"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("duration,enrgy\n1,2\n", "did you mean 'energy'"),
        ("duration,energy\n1,2,5\n", "line 2: the row has more cells"),
        ("duration,energy\n1,\n", "line 2: expected a number for the energy"),
        ("duration,energy\n1,2\n", "vehicles: field required"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        read(text)


TAILLARD = "Nb of jobs, Nb of Machines, Time seed\n 1 2 99\nTimes\n 5 {}\nMachines\n 2 1\n"


def test_taillards_layout_with_several_instances(read):
    text = TAILLARD.format(6) + TAILLARD.format(7)
    assert read(text, number=2).jobs[0].operations == ({"M2": 5}, {"M1": 7})
    with pytest.raises(agvgym.InputError, match="holds 2 instances"):
        read(text)


def test_settings_override_one_value_and_keep_the_rest():
    battery = agvgym.load("cell-10", battery={"piles": 2}).battery
    assert (battery.piles, battery.capacity) == (2, 70)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(1 << 33)
    with pytest.raises(agvgym.InputError, match="limit of 64 MB"):
        agvgym.load(tmp_path / "huge")


def test_a_name_in_a_saved_schedule_is_no_formula(read, tmp_path):
    shop = read(as_csv(ROUTING))
    agvgym.save_schedule(shop, solve(shop).solution, tmp_path / "schedule.csv")
    rows = csv.DictReader((tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines())
    assert {row["job"] for row in rows} == {"Gehäuse", "'=cmd"}


@given(data=st.one_of(*TINY.values()))
def test_json_round_trips(tmp_path, data):
    agvgym.save(agvgym.load(data, name="名"), tmp_path / "a.json")
    assert agvgym.load(tmp_path / "a.json") == agvgym.load(data, name="名")


SAMPLES = [
    *(saved(rows) for saved in SAVED.values() for rows in (ROUTING, JOBS, FLOW)),
    *(json.dumps(agvgym.generate(problem).to_dict()).encode() for problem in PROBLEMS),
    TAILLARD.format(6).encode(),
    b"1 1\n1 1 1 5\n0 2\n3.5 0\n",
    b"N_MACHINES:1 N_JOBS:1 CHARGING_TIME:60 INITIAL_CHARGE:10\nD:[\n1\n]\nw:[\n6\n]",
]


@pytest.mark.parametrize("sample", range(len(SAMPLES)))
@given(data=st.data())
def test_a_damaged_file_gives_our_own_error_or_an_instance(read, sample, data):
    content = SAMPLES[sample]
    at = data.draw(st.integers(0, len(content)))
    damage = data.draw(
        st.binary(max_size=3) | st.sampled_from([b"-", b"\n", b'"', b"1e999", b"null", b"\xc2\xb2", b"9" * 30])
    )
    try:
        assert (
            read(content[:at] + damage + content[at + data.draw(st.sampled_from([0, 1, 7, 10**6])) :]).problem
            in PROBLEMS
        )
    except agvgym.InputError as error:
        assert "table: " in str(error)


def test_invisible_characters_do_not_split_a_job(read):
    shop = read("job,operation,machine,time\nlid\0,1,saw,2\nl\u200bid,2,mill,3\n")
    assert [(job.name, len(job.operations)) for job in shop.jobs] == [("lid", 2)]


def test_what_follows_a_comment_decides_the_format(read):
    assert len(read("// week 12\n" + as_csv(JOBS), **QUEUE).jobs) == 2
    with pytest.raises(agvgym.InputError, match="line 1, column 1: invalid JSON"):
        read('// week 12\n{"problem": "cell"}')
