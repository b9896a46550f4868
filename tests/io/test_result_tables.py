import csv
import json

import pytest

import tollopt
from tollopt.io import read_tolls, write_result


def roads(name="fast", places=((11.5, 48.1), (11.6, 48.2))):
    arcs = [tollopt.Arc(name, "s", "t", "x", "1/4"), tollopt.Arc("slow", "s", "t", 1)]
    coordinates = dict(zip("st", places, strict=False))
    return tollopt.Problem(arcs, [tollopt.Demand("s", "t", 1)], coordinates=coordinates)


def test_csv_has_one_row_an_arc(tmp_path):
    write_result(tollopt.solve(tollopt.example("two-classes")), tmp_path / "arcs.CSV")
    with open(tmp_path / "arcs.CSV", encoding="utf-8-sig") as file:
        fast, slow = csv.DictReader(file)
    assert (fast["id"], fast["from"], fast["to"], slow["id"]) == ("fast", "s", "t", "slow")
    figures = [float(fast[key]) for key in ("toll", "flow", "flow_business", "flow_leisure")]
    assert figures == [0.25, 0.75, 0.5, 0.25]


@pytest.mark.parametrize("file", ["arcs.csv", "arcs.xlsx"])
def test_an_arcs_table_reads_back_as_tolls(tmp_path, file):
    problem = roads("=1+1")
    result = tollopt.solve(problem)
    write_result(result, tmp_path / file)
    assert tollopt.equilibrium(problem, read_tolls(tmp_path / file, problem)).cost == result.cost


def test_a_name_like_a_formula_stays_text(tmp_path):
    import openpyxl

    write_result(tollopt.solve(roads("=1+1")), tmp_path / "arcs.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "arcs.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_geojson_has_a_line_for_each_arc(tmp_path):
    write_result(tollopt.solve(roads()), tmp_path / "map.geojson", roads())
    fast, slow = json.loads((tmp_path / "map.geojson").read_text())["features"]
    assert fast["geometry"] == {"type": "LineString", "coordinates": [[11.5, 48.1], [11.6, 48.2]]}
    assert (fast["properties"]["toll"], slow["properties"]["max_toll"]) == (0.25, None)


@pytest.mark.parametrize(
    ("file", "problem", "message"),
    [
        ("map.geojson", None, "Pass the problem"),
        ("map.geojson", roads(places=[(1, 2)]), "node 't' has no coordinates"),
        ("map.geojson", roads(places=[(1, 2), (690309, 1976022)]), r"\(690309, 1976022\)"),
        ("map.geojson", roads("other"), "another problem"),
        ("arcs.xls", None, "Use .json, .csv, .xlsx or .geojson"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(tmp_path, file, problem, message):
    with pytest.raises(tollopt.InputError, match=message):
        write_result(tollopt.solve(roads()), tmp_path / file, problem)
    assert not list(tmp_path.iterdir())
