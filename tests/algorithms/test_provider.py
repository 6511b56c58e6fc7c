"""What holds for every algorithm in the toolbox."""

import pytest
from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from support.jobs import IDS


@pytest.fixture(params=IDS)
def algorithm(request):
    return QgsApplication.processingRegistry().createAlgorithmById(f"soilmonitor:{request.param}")


def test_has_help_and_tags(algorithm):
    assert len(algorithm.shortHelpString()) > 100
    assert len(algorithm.tags()) >= 3
    assert not [parameter.name() for parameter in algorithm.parameterDefinitions() if not parameter.help()]


def test_names_are_unique(algorithm):
    type(algorithm)().initAlgorithm()  # Raises where QGIS would drop a second parameter in silence.
    inputs = [p.name().upper() for p in algorithm.parameterDefinitions() if not p.isDestination()]
    names = inputs + [output.name().upper() for output in algorithm.outputDefinitions()]
    assert len(set(names)) == len(names)


def test_dialog_is_short(algorithm):
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    shown = [p.name() for p in algorithm.parameterDefinitions() if not p.isDestination() and not p.flags() & advanced]
    assert len(shown) <= 10, shown


def test_plugin_unloads_and_reloads(qgis_app):
    registry = QgsApplication.processingRegistry()
    qgis_app.plugin.unload()
    assert registry.providerById("soilmonitor") is None
    qgis_app.plugin.initProcessing()
    provider = registry.providerById("soilmonitor")
    assert set(IDS) <= {algorithm.name() for algorithm in provider.algorithms()}
    assert not provider.icon().pixmap(16).isNull()
