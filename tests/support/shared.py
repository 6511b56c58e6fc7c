"""Real surveys and R's results on them, read in place from a folder beside the checkout."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_path(relative):
    if not SHARED.is_dir():
        pytest.skip("needs the real data and reference results in ../shared")
    return SHARED / relative


def data_path(relative):
    return shared_path(f"data/{relative}")


def reference(name):
    return json.loads(shared_path(f"reference/{name}.json").read_text())


def table(relative):
    """A CSV file's columns: numbers where they all are, with NaN for gaps, else text."""
    with data_path(relative).open(newline="") as file:
        rows = list(csv.DictReader(file))
    columns = {}
    for name in rows[0]:
        texts = [row[name] for row in rows]
        try:
            columns[name] = np.array([np.nan if text in ("", "NA") else float(text) for text in texts])
        except ValueError:
            columns[name] = np.array(texts)
    return columns


def cell_values(relative, xy):
    """The value of the cell that holds each point, straight from GDAL."""
    gdal = pytest.importorskip("osgeo.gdal")
    dataset = gdal.Open(str(data_path(relative)))
    left, width, _, top, _, height = dataset.GetGeoTransform()
    rows, columns = np.floor((xy[:, 1] - top) / height), np.floor((xy[:, 0] - left) / width)
    return dataset.GetRasterBand(1).ReadAsArray()[rows.astype(int), columns.astype(int)].astype(float)
