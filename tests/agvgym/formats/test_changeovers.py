import openpyxl
import pytest

import agvgym
from agvgym_agents import solve

ROUTING = "part,operation,machine,time (min)\nAxle,10,Saw,4\nAxle,20,Mill,6\nHub,10,Saw,3\n"
ORDERS = "order,part,family,priority,due\nO1,Axle,Steel,high,30\nO2,Hub,brass,normal,20\nO3,Hub,steel,,40\n"
SQUARE = "from/to (h),steel,Brass\nSteel,,0.5\nBrass,0.25,\n"
PAIRS = "machine;from family;to family;setup time (s)\n;Steel;Brass;1800\n;Brass;Steel;900\nMill;Steel;Brass;60\nOven;Steel;Brass;5\n"
GENERAL = {"Steel": {"brass": 30}, "brass": {"Steel": 15}}


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_an_order_list_gives_families_and_weights_and_a_square_the_setups(file):
    shop = agvgym.load(file("r.csv", ROUTING), orders=file("o.csv", ORDERS), setup_table=file("s.csv", SQUARE))
    assert [(job.family, job.weight) for job in shop.jobs] == [("Steel", 3), ("brass", 2), ("Steel", 1)]
    assert shop.setups == {"*": GENERAL}


def test_pairs_may_name_their_machine(file, caplog):
    shop = agvgym.load(file("r.csv", ROUTING), orders=file("o.csv", ORDERS), setup_table=file("s.csv", PAIRS))
    assert shop.setups == {"*": GENERAL, "Mill": GENERAL | {"Steel": {"brass": 1}}} and "Oven" in caplog.text


def test_a_table_serves_any_shop(file):
    jobs = [{"family": name, "operations": [{"Saw": 1}]} for name in ("Steel", "brass")]
    shop = agvgym.load({"problem": "cell", "jobs": jobs, "time_unit": "minutes"}, setup_table=file("s.csv", SQUARE))
    assert shop.setups == {"*": GENERAL}


def test_a_workbook_may_hold_them_beside_the_travel_table_with_parts_as_families(tmp_path):
    book, sheets = (
        openpyxl.Workbook(),
        {"Routing": ROUTING, "Travel": ",Dock,Saw,Mill\nDock,0,1,2\nSaw,1,0,1\nMill,2,1,0"},
    )
    for name, text in (sheets | {"Changeovers Saw": ",Axle,Hub\nAxle,0,7\nHub,2,0"}).items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(tmp_path / "plant.xlsx")
    shop = agvgym.load(tmp_path / "plant.xlsx", load="Dock", vehicles=1)
    assert (shop.setup_time("Saw", "Axle", "Hub"), shop.setup_time("Mill", "Axle", "Hub"), shop.travel[0][2]) == (
        7,
        0,
        2,
    )


def test_a_mass_is_no_weight(file, caplog):
    shop = agvgym.load(file("r.csv", "job,operation,machine,time,Weight (kg)\nA,1,M,3,12\n"))
    assert (shop.jobs[0].weight, shop.jobs[0].mass) == (1, 12) and "not used: the jobs' masses" in caplog.text


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_a_travel_matrix_needs_no_names(file, separator):
    travel, shop = [[0, 6, 8], [6, 0, 2.5], [8, 4, 0]], file("shop.fjs", "2 2\n1 2 1 3 2 4\n1 1 2 2\n")
    table = file("layout.txt", "\n".join(separator.join(map(str, row)) for row in travel))
    cell = agvgym.load(shop, travel_table=table, vehicles=2).to_dict()
    assert (cell["travel"], cell["locations"], cell["load"]) == (travel, ["LU", "M1", "M2"], "LU")
    with pytest.raises(agvgym.InputError, match="a row for the load station"):
        agvgym.load(shop, travel_table=file("small.txt", "0 1\n1 0\n"), vehicles=2)


def test_the_two_public_layouts(file):
    flexible = agvgym.load(file("a.fjs", "2 2 1\n1 2 1 3 2 4\n1 1 1 5\n\n9 1\n2 9\n9 1000000\n1000000 1000000\n"))
    assert flexible.setups == {"M1": {"J1.1": {"J2.1": 1}, "J2.1": {"J1.1": 2}}, "M2": {"J1.1": {}}}
    families = agvgym.load(file("b.dat", "2 2 2\n2 7 1 1 8 2 1\n1 9 2 2\n10 20\n0 3\n4 0\n1 2 0\n0\n"))
    assert [(job.family, job.operations) for job in families.jobs] == [
        ("F1", ({"M1": 7}, {"M2": 8})),
        ("F2", ({"M2": 9},)),
    ]
    assert solve(families, "exact").objective == 17 + 8 + 3 + 9


@pytest.mark.parametrize(("name", "optimum"), [("Fattahi_setup_09.fjs", 220), ("t2-ps01-rebuilt.dat", 798)])
def test_the_public_sets_have_their_known_optima(benchmarks, name, optimum):
    assert solve(benchmarks / "setups" / name, "search", iterations=100_000).objective == optimum
