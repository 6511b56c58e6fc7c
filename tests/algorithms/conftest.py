"""Every test in this folder runs in real QGIS, with an empty project."""

import pytest


@pytest.fixture(autouse=True)
def project(qgis_app):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()
