"""Files as their publishers wrote them, against figures that were worked out without this package."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scenario_helpers import flows, links

from roadwatt.models.grid.power_flow import PowerFlow
from roadwatt.models.preparation import prepare
from roadwatt.scenarios.check.describe import facts
from roadwatt.scenarios.document import open_document
from roadwatt.scenarios.load import load
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.file_keys import FileSeries
from roadwatt.scenarios.sections.series_files import file_steps
from roadwatt.sim.engine import Engine

MILE, FOOT = 1.609344, 0.0003048


def tntp(name):
    return {"file": f"tntp/{name}_net.tntp"}, f"tntp/{name}_trips.tntp"


@pytest.mark.parametrize(
    ("roads", "demand", "expected"),
    [
        ({"file": "berman25/edges.csv"}, None, (25, 86, 396)),
        ({"file": "ireland/edges.csv"}, "ireland/od.csv", (90, 304, 11_015.4, 3540, 764_406)),
        (*tntp("SiouxFalls/SiouxFalls"), (24, 76, 314, 528, 360_600)),
        (*tntp("Eastern-Massachusetts/EMA"), (74, 258, 2207.286, 1113, 65_576.38)),
        (*tntp("Anaheim/Anaheim"), (416, 914, 2_459_915 * FOOT, 1406, 104_694.4)),
        (*tntp("Chicago-Sketch/ChicagoSketch"), (933, 2950, 8195.771 * MILE, 93_135, 1_137_493.44)),
        (*tntp("Braess-Example/Braess"), (4, 5, 500, 1, 6)),
        (
            {"file": "gmns/Lima", "length_unit": "ft"},
            "gmns/Lima/demand.csv",
            (2232, 6095, 11_545_345 * FOOT, 12_735, 29_565),
        ),
        ({"file": "piedmont.graphml"}, None, (353, 948)),
    ],
)
def test_roads_and_demand(data, monkeypatch, roads, demand, expected):
    monkeypatch.chdir(data / "roads")
    found = facts(load({"roads": roads, "demand": demand}))
    names = ("nodes", "links", "link_km", "pairs", "flow_per_hour")[: len(expected)]
    assert [found[name] for name in names] == pytest.approx(expected, rel=1e-6)


def test_ireland_as_published_runs_as_the_clean_files_do(data, monkeypatch):
    class Discard:
        def write(self, table, columns):
            pass

    def run(scenario):
        engine = Engine(prepare(scenario), 0, Discard())
        while not engine.done:
            engine.step()
        return engine.finish()

    monkeypatch.chdir(data / "roads/ireland")
    stations = dict.fromkeys([9, 20, 34, 40, 47, 50, 53, 55, 66, 71, 80, 90], 4)
    roads, demand = {"file": "edges.csv", "nodes": "nodes.csv"}, {"file": "od.csv", "peak_per_hour": 100}
    clean = load({"roads": roads, "demand": demand, "stations": stations, "vehicles": {"soc_origin": 0.8}})
    files = {"roads.file": "Links.csv", "roads.nodes": "Nodes.csv", "demand.file": "Traffic_Flow.xlsx"}
    published = load(clean, {key: f"as-published/Irish_Highway_{name}" for key, name in files.items()})
    assert (links(published.roads), flows(published)) == (links(clean.roads), flows(clean))
    assert published.roads.positions == pytest.approx(clean.roads.positions, abs=1e-6)
    assert run(published) == run(clean)


def test_the_bundled_benchmark_has_the_published_roads_and_feeder(data):
    bundled, folder = load("benchmark"), data / "roads/berman25"
    files = {"roads.file": folder / "edges.csv", "roads.nodes": folder / "nodes.csv"}
    read = load(bundled, files | {"grid.file": data / "grids/case33bw.m"})
    assert (links(read.roads), flows(read)) == (links(bundled.roads), flows(bundled))
    for name, values in vars(read.grid.feeder.scaled(1)).items():
        assert values == pytest.approx(getattr(bundled.grid.feeder, name), nan_ok=True), name


@pytest.mark.parametrize("case", ["case33bw", "case69", "case141", "case14"])
def test_grids(data, case):
    feeder = load({"grid": data / f"grids/{case}.m"}).grid.feeder
    solved = PowerFlow(feeder).solve(feeder.load_kw[None], feeder.load_kvar[None])
    found = [len(feeder.buses), len(feeder.tail), (~feeder.closed).sum(), feeder.load_kw.sum(), feeder.load_kvar.sum()]
    found += [solved.loss_kw[0], solved.v_min_pu[0], feeder.buses[solved.v_pu[0].argmin()]]
    expected = pd.read_csv(data / "grids/reference_results.csv", index_col="case").loc[case]
    assert found == pytest.approx(expected.tolist()[:-1], rel=1e-6)
    voltages = pd.read_csv(data / "grids/reference_voltages.csv", index_col=["case", "bus"]).vm_pu[case]
    assert solved.v_pu[0] == pytest.approx(voltages[feeder.buses].to_numpy(), abs=1e-7)


NEW_YORK = {"column": "LBMP", "where": {"Name": "N.Y.C."}, "timezone": "America/New_York"}


@pytest.mark.parametrize(
    ("name", "keys", "count", "first_start", "mean"),
    [
        ("elexon_system_price_2023", {}, 17_466, "2023-01-01 00:00", 94.7199),
        ("smard_2024", {"column": "Deutschland/Luxemburg"}, 8784, "2023-12-31 23:00", 78.5120),
        ("entsoe_FR_2020", {"column": "Day-ahead Price"}, 8784, "2019-12-31 23:00", 32.2031),
        ("nyiso_2017-11-05", NEW_YORK, 25, "2017-11-05 04:00", 22.0360),
        ("eia930_five_regions_2023-09", {"column": "CISO_demand_mw"}, 720, "2023-09-01 07:00", 26_486.2),
        ("eia930_dashboard_export", {"column": "Solar Generation"}, 169, "2024-05-25 03:00", 29_700.3985),
        ("nordpool_2018", {"column": "SYS"}, 8760, "2017-12-31 23:00", 43.9885),
        ("octopus_agile", {}, 1500, "2018-02-19 00:00", 14.6109),
        ("pvwatts_denver_4kw", {"column": "AC System Output"}, 8760, None, 687.6337),
        ("pvgis_lyon_1kwp", {"column": "P"}, 26_304, "2018-01-01 00:10", 150.8258),
    ],
)
def test_series(data, name, keys, count, first_start, mean):
    source = FileSeries(file=str(data / f"series/{name}.csv"), **keys)
    steps = file_steps(Reading(open_document({})), ("price",), source, load({}).clock)
    if first_start:
        assert f"{datetime.fromtimestamp(steps.starts[0], UTC):%Y-%m-%d %H:%M}" == first_start
    values = steps.values if first_start else steps.values[:count]
    assert (len(values), values.mean()) == (count, pytest.approx(mean, rel=2e-6, abs=5e-5))
    assert (steps.starts[1:] > steps.ends[:-1]).sum() == (3 if "elexon" in name else 0)
    assert len(np.unique(steps.ends - steps.starts)) == 1
