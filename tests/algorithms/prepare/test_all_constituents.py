"""A long table becomes a point for each sample and a field for each constituent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from soil_monitor.gis.context import Context
from soil_monitor.gis.samples.reading import read_table
from soil_monitor.gis.samples.samplerows import sample_numbers
from soil_monitor.gis.samples.table import SampleFields
from soil_monitor.gis.vectors.features import FeatureInput
from support.qgis import columns, coordinates, refusal_code, refused, run
from support.shared import data_path


def widened(tmp_path, header, *rows, **parameters):
    file = tmp_path / "laboratory.csv"
    file.write_text("\n".join([header, *rows]), encoding="utf-8")
    return {"FILE": file, "OUTPUT": "memory:", "ALL_CONSTITUENTS": True, **parameters}


def test_each_constituent_has_its_unit_and_its_non_detects(tmp_path):
    given = widened(
        tmp_path,
        "x;y;date;Analyte;Result;Units;Qualifier;MDL;Method;CAS",
        "1;1;2001-05-01;Zinc;12,5;mg/kg;;0,5;ICP;7440-66-6",
        "1;1;2001-05-01;Lead;3;µg/kg;U;3;AAS;7439-92-1",
        "1;1;2005-05-01;zinc;500;µg/kg;U;500;XRF;7440-66-6",
        "2;1;2001-05-01;Lead;4;µg/kg;J;3;AAS;7439-92-1",
        "2;1;2001-05-01;Zinc;;mg/kg;U;0,25;ICP;7440-66-6",
        "3;1;2001-05-01;Zinc;90;mg/kg;R;0,5;ICP;7440-66-6",
        "3;1;2005-05-01;Lead;7;µg/kg;;3;AAS;7439-92-1",
    )
    results = run("importsamples", **given)
    found = columns(results["OUTPUT"])
    assert coordinates(results["OUTPUT"])[:, 0].tolist() == [1, 1, 2, 3, 3]
    assert [date.year for date in found["date"]] == [2001, 2005, 2001, 2001, 2005]
    assert found["Zinc"] == ["12.5", "<0.5", "<0.25", None, None]
    assert found["Lead"] == ["<3", None, "4", None, "7"]
    assert (found["Zinc_unit"][1], found["Lead_unit"][0]) == ("mg/kg", "µg/kg")
    assert found["Zinc_MDL"][:3] == [0.5, 0.5, 0.25] and found["Zinc_Method"][:2] == ["ICP", "XRF"]
    assert not {"Qualifier", "Result", "Units", "Zinc_CAS"} & set(found)


def test_repeats_and_unnamed_visits_are_kept_apart(tmp_path):
    rows = [f"{x},1,{trip},{name},{x + trip}" for x in range(5) for trip in (10, 20) for name in ("Cu", "Ni", "Zn")]
    results = run("importsamples", **widened(tmp_path, "x,y,trip,parameter,value", *rows[1:], "4,1,20,Cu,99"))
    found = columns(results["OUTPUT"])
    assert len(found["Cu"]) == 11 and found["Cu"][0] is None and found["Cu"][-1] == 99
    assert found["Ni"][:10] == [x + trip for x, trip in zip(found["x"], found["trip"])][:10]


def test_names_that_share_their_words_keep_their_own_units(tmp_path):
    units = {"1,1,2-TCA": "mg/L", "1,2,2-TCA": "µg/L", "PCB": "ng/L", "Total PCB": "µg/L", "Nd": "mg/L", "As": "ng/L"}
    rows = [
        f"{x};1;{name};{'<' * (x == at)}{x + 1};{unit}"
        for x in range(9)
        for at, (name, unit) in enumerate(units.items())
    ]
    layer = run("importsamples", **widened(tmp_path, "x;y;analyte;result;unit", *rows))["OUTPUT"]
    for at, (name, unit) in enumerate(units.items()):
        table = read_table(Context(), FeatureInput.of(layer), SampleFields(name))
        assert table.unit == unit and table.limits.tolist() == [*range(1, 10)]
        assert np.flatnonzero(table.censoring).tolist() == [at]


def test_one_bad_constituent_spares_the_rest(tmp_path):
    rows = ["1,1,Zn,3,mg/kg", "2,1,Zn,4,mg/L", "1,1,Odour,none,", "2,1,Odour,oily,", "1,1,Cu,5,ppm", "2,1,Cu,ND,ppm"]
    results = run("importsamples", **widened(tmp_path, "x,y,analyte,result,unit", *rows))
    found = columns(results["OUTPUT"])
    assert results["FINDINGS"] == "constituent_unconverted"
    assert (found["Zn"], found["Zn_unit"]) == ([3, 4], ["mg/kg", "mg/L"])
    assert (found["Odour"], found["Cu"]) == (["none", "oily"], ["5", "ND"])


def test_refusals(tmp_path):
    given = widened(tmp_path, "x,y,what,result", "1,1,Zn,3", "1,1,Cu,4")
    refused("importsamples", "CONSTITUENT_FIELD", **given)
    assert columns(run("importsamples", **given, CONSTITUENT_FIELD="What")["OUTPUT"])["Cu"] == [4]
    refused("importsamples", "ALL_CONSTITUENTS", **given, CONSTITUENT="Zn")
    given = widened(tmp_path, "x,y,analyte,result,qualifier", "1,1,Zn,3,XQ7", "2,1,Zn,4,")
    assert refusal_code("importsamples", **given) == "qualifier_unknown"


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 4), min_size=1, max_size=40))
def test_no_sample_mixes_places_or_dates_or_holds_a_constituent_twice(rows):
    place, date, other, constituent = np.array(rows).T
    place = np.unique(place, return_inverse=True)[1]
    sample = sample_numbers(place, constituent, {"Sample date": date.tolist(), "other": other.tolist()})
    assert len(set(zip(sample, place, date))) == sample.max() + 1
    assert len(set(zip(sample, constituent))) == len(rows)


@pytest.mark.slow
def test_a_real_table_gives_what_each_constituent_gives_alone():
    given = {
        "FILE": data_path("duwamish/results.csv"),
        "CRS": "EPSG:2285",
        "RESULT_FIELD": "Value",
        "OUTPUT": "memory:",
    }
    wide = run("importsamples", **given, ALL_CONSTITUENTS=True)["OUTPUT"]
    assert wide.featureCount() == 1173
    for name in ("Total PCBs", "Arsenic", "cPAHs - mammal - half DL"):
        alone = run("importsamples", **given, CONSTITUENT=name)["OUTPUT"]
        read = []
        for layer, field in ((wide, name), (alone, "value")):
            table = read_table(Context(), FeatureInput.of(layer), SampleFields(field))
            kept = table.kept
            read.append((table.unit, sorted(zip(table.xy[kept, 0], table.limits[kept], table.censoring[kept]))))
        assert read[0] == read[1]
