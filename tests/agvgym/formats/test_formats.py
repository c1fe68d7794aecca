import pytest

import agvgym
from agvgym.problems import PROBLEMS


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "file.txt").write_text(text)
        return agvgym.load(tmp_path / "file.txt")

    return read


def routes(shop):
    return [list(job.operations) for job in shop.jobs]


def test_a_job_shop_counts_machines_from_0(read):
    assert routes(read("# note\n2 2\n0 5 1 6\n1 7 0 8\n")) == [[{"M1": 5}, {"M2": 6}], [{"M2": 7}, {"M1": 8}]]


def test_a_flexible_shop_counts_machines_from_1(read):
    assert routes(read("2 2\n1 2 1 5 2 6\n2 1 2 7 1 1 8\n")) == [[{"M1": 5, "M2": 6}], [{"M2": 7}, {"M1": 8}]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 5\n1 2 0 3 1 4\n1 2 0 4 1 3\n", [[{"M1": 3, "M2": 4}], [{"M1": 4, "M2": 3}]]),
        ("2 2\n1 2 0 30 1 40\n1 2 0 40 1 30\n", [[{"M1": 30, "M2": 40}], [{"M1": 40, "M2": 30}]]),
        ("2 2\n1 5 2 6\n2 7 1 8\n", [[{"M1": 5}, {"M2": 6}], [{"M2": 7}, {"M1": 8}]]),
        ("1 2\n0 5 1 6 0 7\n", [[{"M1": 5}, {"M2": 6}, {"M1": 7}]]),
        ("1 4 2\n2  2 1 2 15  2 3 4 25\n", [[{"M1": 15, "M2": 15}, {"M3": 25, "M4": 25}]]),
    ],
)
def test_other_countings_and_layouts(read, text, expected):
    assert routes(read(text)) == expected


def test_a_collection_keeps_its_names(tmp_path):
    rule = "+" * 20
    blocks = [f"{rule}\n\ninstance {name}\n\n{rule}\n1 small shop\n1 2\n0 {time} 1 9\n" for name, time in ("a3", "b4")]
    (tmp_path / "shops.txt").write_text("Two shops follow.\n" + "".join(blocks) + "++++ EOF ++++\n")
    shop = agvgym.load(tmp_path / "shops.txt", number=2)
    assert (shop.name, routes(shop)) == ("b", [[{"M1": 4}, {"M2": 9}]])


def test_a_travel_table_joins_a_text_format_and_no_other(tmp_path):
    (tmp_path / "jobs.fjs").write_text("1 2 1\n2 1 1 5 1 2 5\n")
    (table := tmp_path / "travel.csv").write_text(",LU,M1,M2\nLU,0,7,7\nM1,7,0,7\nM2,7,8,0\n")
    shop = agvgym.load(tmp_path / "jobs.fjs", travel_table=table, vehicles=1)
    assert (shop.load, shop.travel_time("M2", "M1")) == ("LU", 8)
    for source in "cell-10", shop:
        with pytest.raises(agvgym.InputError, match="travel_table would have no effect"):
            agvgym.load(source, travel_table=table)


def test_maps_with_stations_and_maps_past_the_limit(tmp_path):
    (path := tmp_path / "hall.map").write_text("type octile\nheight 3\nwidth 4\nmap\nE..E\n.S@.\n....\n")
    assert agvgym.generate("grid", map=path).blocked == ((2, 1),)
    path.write_text("type octile\nheight 1\nwidth 513\nmap\n" + "." * 513)
    with pytest.raises(agvgym.InputError, match="from 1 to 512"):
        agvgym.generate("grid", map=path)


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(agvgym.InputError, match="cannot write"):
        agvgym.save(agvgym.load("cell-10"), tmp_path / "file" / "x.json")


def test_a_travel_matrix_brings_two_vehicles(read):
    shop = read("1 1\n1 1 1 5\n0 2\n3.5 0\n")
    assert (shop.locations, shop.travel, shop.vehicles, shop.unload) == (("LU", "M1"), ((0, 2), (3.5, 0)), 2, None)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "empty"),
        ("2 2\n0 5 2 6\n0 7 1 8\n", "line 2: a machine .counted from 0."),
        ("1 2 1\n1 2 0 5 2 6\n", "line 2: a machine .counted from 1."),
        ("3 9\n1 2 0 3 1 4\n1 2 0 4 1 3\n1 3 0 4 1 3\n", "line 4: the line ends .* would visit a machine twice"),
        ("name: plant\nmoves: |\n  a|b|c\n  b| 0 1\n  c| 1 0\n", "no known format: .*YAML"),
        ("<plant/>", "no known format: .*XML"),
        ("[plant]\nvehicles = 2\n", "no known format: .*TOML"),
        ("Dear all,\nthe plan follows.\n", "no known format"),
        (",".join(["", *map(str, range(2001))]), "line 1: .*limit of 2,000"),
        ("1 2\n1 1 1 5\n", "both as a job shop and as a flexible"),
        ("1000000000 2\n0 5 1 6\n", "promises 1000000000 jobs"),
        ("1 1\n1 1 1 -5\n0 2\n3 0\n", "line 2: a processing time is negative"),
        ("1 1\n1 1 1 5\n0 2\n", "line 3: .* travel matrix of 2 rows"),
        ("1 1\n1 1 1 5\n0 2\n3 x\n", "line 4: expected a travel time, found 'x'"),
        ('{"problem": "cell"\n"jobs": []}', "line 2, column 1"),
        ('{"problem": "cell", "problem": "cell"}', "appears twice"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_place(read, text, complaint):
    with pytest.raises(agvgym.InputError, match=f"file.txt: .*{complaint}"):
        read(text)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_generated_instances_repeat_and_survive_a_file(problem, tmp_path):
    for seed in range(10):
        agvgym.save(agvgym.generate(problem, seed), tmp_path / "saved.json")
        assert (
            agvgym.load(tmp_path / "saved.json") == agvgym.generate(problem, seed) != agvgym.generate(problem, seed + 1)
        )


@pytest.mark.parametrize(
    ("file", "jobs", "machines", "vehicles"),
    [("bilge-ulusoy/EX11.dat", 5, 4, 2), ("brandimarte/mk01.txt", 10, 6, 0), ("job-shop/ta01.txt", 15, 15, 0)],
)
def test_public_files(benchmarks, file, jobs, machines, vehicles):
    shop = agvgym.load(benchmarks / file)
    assert (len(shop.jobs), len(shop.machines), shop.vehicles) == (jobs, machines, vehicles)
