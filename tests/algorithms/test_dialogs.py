"""What a person at the dialog needs, and a script doesn't."""

import re

import numpy as np
import pytest
from qgis import utils
from qgis.core import QgsProcessingException

from support.by_hand import refused, run
from support.farm import clean
from support.jobs import VALUE, definition, ids_with, inputs, outputs, sample_columns
from support.qgis import points, save


def test_an_error_says_where_in_the_dialog_its_remedy_is(tmp_path):
    xy, values, _ = clean()
    samples = points(xy, z=values - values.mean())
    message = refused("fitmodel", "OFFSET", INPUT=samples, VALUE="z", TRANSFORM=1, MODEL=tmp_path / "model.json")
    assert "OFFSET is “Offset added before the transform”, under Advanced Parameters" in message


def test_dialogs_offer_the_last_model_but_scripts_must_name_one():
    xy, values, years = clean()
    samples = points(xy, z=values, year=years)
    model = run("fitmodel", INPUT=samples, VALUE="z", SURVEY="year", MODEL="TEMPORARY_OUTPUT")["MODEL"]
    assert definition("krige").parameterDefinition("MODEL").defaultValueForGui() == model
    with pytest.raises(QgsProcessingException, match="MODEL"):
        run("krige", STATUS="TEMPORARY_OUTPUT")
    refused("krige", "2001 and 2002", MODEL=model, TO_SURVEY="last year", STATUS="TEMPORARY_OUTPUT")


@pytest.mark.parametrize("algorithm", ids_with("TRANSFORM"))
def test_the_engines_errors_name_the_layer(algorithm, tmp_path):
    layer = points(**{**sample_columns(), VALUE: -clean()[1]}, name="plots")
    given = {**inputs(algorithm), "INPUT": layer, "TRANSFORM": 1, **outputs(algorithm, tmp_path)}
    refused(algorithm, "Layer “plots”: The logarithm", **given)


def test_in_the_desktop_a_message_names_the_label_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(utils, "iface", object())
    xy, values, _ = clean()
    samples = points(xy, z=values - values.mean())
    algorithm = definition("fitmodel")
    label = algorithm.parameterDefinition("OFFSET").description()
    message = refused("fitmodel", label, INPUT=samples, VALUE="z", TRANSFORM=1, MODEL=tmp_path / "model.json")
    assert "OFFSET" not in message


def test_a_report_lists_its_inputs_and_suspects_and_keeps_the_users_words(tmp_path):
    xy, values, years = clean()
    values = np.where(np.arange(len(values)) == 7, 100 * values, values)
    layer = save(points(xy, TREND=values, year=years), tmp_path / "plots.gpkg")
    given = {"INPUT": layer, "VALUE": "TREND", "SURVEY": "year", "CELL_SIZE": 200, "NEIGHBOURS": 30, "SEED": 5}
    results = run("monitor", REPORT=tmp_path / "report.html", **given)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    rest, inputs = page.split("<h2>Inputs")
    listed = {name: value for value, name in re.findall(r"<td>([^<]*)</td><td>([A-Z_]+)</td></tr>", inputs)}
    assert {"INPUT": "plots", "VALUE": "TREND", "SEED": "5"}.items() <= listed.items() and "NEIGHBOURS" not in listed
    assert str(tmp_path) not in page and "HEAVY_TAILS" not in rest and "mean TREND" in rest
    assert "suspect_sample" in results["FINDINGS"] and "<tr><td>8</td><td>2001</td>" in rest
