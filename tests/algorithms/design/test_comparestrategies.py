"""The expected values are those of Lark (2006): section 2.5, Table 3 and Figure 10."""

import numpy as np
import pytest

from support.qgis import columns, refused, run


def published(folder, correlation_model, range_parameter, nuggets, sills, crs="EPSG:27700"):
    rows = [cell for pair, *values in zip(((1, 1), (2, 2), (1, 2)), nuggets, sills) for cell in (*pair, *values)]
    given = {"CORRELATION_MODEL": correlation_model, "RANGE_PARAMETER": range_parameter, "COVARIANCES": rows}
    return run("definemodel", CRS=crs, MODEL=folder / "model.json", **given)["MODEL"]


def compared(model, **parameters):
    return columns(run("comparestrategies", MODEL=model, TABLE="memory:", **parameters)["TABLE"])


@pytest.mark.parametrize(
    ("correlation", "variances", "verdict"),
    [(0.0, [0.667, 0.582], "can beat revisiting"), (0.8, [0.2 * 0.667, 0.200], "Sample the same grid")],
)
def test_offset_grids_win_only_when_the_dates_are_weakly_correlated(tmp_path, correlation, variances, verdict):
    """On one grid the variance is exactly proportional to 1 − correlation."""
    model = published(tmp_path, 1, 5000, (0, 0, 0), (1, 1, correlation))
    table = compared(model, SPACINGS="2000", REPORT=tmp_path / "report.html")
    assert (table["strategy"], table["spacing"], table["effort"]) == (["i", "iv"], [2000] * 2, pytest.approx([0.5] * 2))
    assert table["variance"] == pytest.approx(variances, abs=5e-4)
    assert verdict in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("range_parameter", "nuggets", "sills"),
    [(7639, (7.4, 11.8, 9.4), (30.1, 52.0, 35.7)), (6005, (250.6, 237.8, 244.1), (318.1, 1017.9, 392.8))],
    ids=["cobalt", "vanadium"],
)
@pytest.mark.slow
def test_one_grid_on_both_dates_is_best_for_cobalt_and_vanadium(tmp_path, range_parameter, nuggets, sills):
    model = published(tmp_path, 0, range_parameter, nuggets, sills)
    table = compared(model, SPACINGS="2000, 2500, 3000, 4000", BASELINE_SPACING=5000)
    assert table["strategy"] == ["i"] * 4 + ["ii"] + ["iii"] * 3 + ["iv"] * 4
    efforts, variances = np.array(table["effort"][4:]), np.array(table["variance"][4:])
    same_effort = compared(model, SPACINGS=", ".join(map(str, (1000 * np.sqrt(2 / efforts)).tolist())))
    for effort, variance in zip(efforts, variances):
        assert same_effort["variance"][np.argmin(np.abs(same_effort["effort"][:8] - effort))] < variance


def test_effort_is_per_square_kilometre_in_feet_too(tmp_path):
    model = published(tmp_path, 0, 9000, (0.1, 0.1, 0), (1, 1, 0.5), "EPSG:2236")
    assert compared(model, SPACINGS="3280.84")["effort"] == pytest.approx([2, 2], rel=1e-4)


def test_a_model_with_regions_is_compared_where_change_varies_most(defined):
    results = run("comparestrategies", MODEL=defined.given["MODEL"], SPACINGS="100", WHERE=1, TABLE="memory:")
    assert "cover ≥ 14" in results.warnings
    assert min(columns(results["TABLE"])["variance"]) > 0.15 + 0.1 - 2 * 0.06


@pytest.mark.parametrize("spacings", ["1000, wide", "0", "-5"])
def test_bad_spacings_are_refused(defined, tmp_path, spacings):
    refused("comparestrategies", "SPACINGS", MODEL=defined.given["MODEL"], SPACINGS=spacings, TABLE=tmp_path / "t.csv")
