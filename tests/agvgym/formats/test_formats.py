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


def test_a_travel_matrix_brings_two_vehicles(read):
    shop = read("1 1\n1 1 1 5\n0 2\n3.5 0\n")
    assert (shop.locations, shop.travel, shop.vehicles, shop.unload) == (("LU", "M1"), ((0, 2), (3.5, 0)), 2, None)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "empty"),
        ("2 2\n1 5 2 6\n2 7 1 8\n", "line 2: a machine .counted from 0."),
        ("1 2 1\n1 1 0 5\n", "line 2: a machine .counted from 1."),
        ("1 2\n1 1 1 5\n", "both as a job shop and as a flexible"),
        ("1000000000 2\n0 5 1 6\n", "promises 1000000000 jobs"),
        ("1 1\n1 1 1 -5\n0 2\n3 0\n", "line 2: a processing time is negative"),
        ("1 1\n1 1 1 5\n0 2\n", "line 3: .* travel matrix of 2 rows"),
        ("1 1\n1 1 1 5\n0 2\n3 x\n", "line 4: expected a travel time, found 'x'"),
        ('{"problem": "cell",\n}', "line 2, column 1"),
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
