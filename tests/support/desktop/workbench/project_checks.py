"""A tidy project: what the dialogs start on, and where their results land. These share the workbench's sitting."""

from pathlib import Path

import numpy as np
from qgis import core, utils

from .. import hands


def _title(name):
    return core.QgsApplication.processingRegistry().algorithmById(f"soilmonitor:{name}").displayName()


def _samples(name="plots", flat=False):
    """From a GeoPackage, whose first field is fid."""
    random, file = np.random.default_rng(1), Path(f"{name}.gpkg").absolute()
    xy = np.c_[np.arange(70) * 4, np.zeros(70)] if flat else random.uniform((5e5, 57e5), (5009e2, 57009e2), (70, 2))
    values = 10 + np.sin(xy[:, 0] / 90) + random.normal(0, 0.3, 70)
    rows = [f"{n},{x},{y},{z:.2f},{2001 + n % 2}" for n, ((x, y), z) in enumerate(zip(xy, values))]
    file.with_suffix(".csv").write_text("\n".join(["id,x,y,z,year", *rows]))
    source = f"{file.with_suffix('.csv').as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:32631"
    if not file.exists():
        text, options = core.QgsVectorLayer(source, name, "delimitedtext"), core.QgsVectorFileWriter.SaveVectorOptions()
        core.QgsVectorFileWriter.writeAsVectorFormatV3(text, str(file), text.transformContext(), options)
    return core.QgsProject.instance().addMapLayer(core.QgsVectorLayer(str(file), name))


def _run(name, **parameters):
    dialog = hands.Dialog(_title(name))
    for key, value in parameters.items():
        dialog.window.mainWidget().wrappers[key].setParameterValue(value, hands.context())
    dialog.run()
    dialog.close()


def _model():
    import processing

    given = {"INPUT": _samples(), "VALUE": "z", "SURVEY": "year", "MODEL": "TEMPORARY_OUTPUT"}
    rows = [2001, 2001, 0.1, 0.5, 2002, 2002, 0.1, 0.5, 2001, 2002, 0, 0.4]
    return processing.run("soilmonitor:definemodel", {**given, "RANGE_PARAMETER": 99, "COVARIANCES": rows})["MODEL"]


def _groups():
    """The number of layers in each top-level group, from the top down."""
    return [(name, len(held)) for node in hands.layer_tree() if isinstance(node, dict) for name, held in node.items()]


def check_each_run_gets_its_own_group_outside_the_selected_one():
    model, root = _model(), core.QgsProject.instance().layerTreeRoot()
    mine, view = root.addGroup("Mine"), utils.iface.layerTreeView()
    for _ in range(2):
        view.setCurrentIndex(view.node2index(mine))
        _run("krige", MODEL=model, CELL_SIZE=90)
    view.setCurrentIndex(view.node2index(mine))
    _run("validate", MODEL=model, REPORT=None)
    maps = "z maps 2001–2002"
    assert _groups() == [(_title("validate"), 1), ("Mine", 0), (f"{maps} (2)", 5), (maps, 5)], hands.layer_tree()
    names = hands.layer_tree()[-1][maps]
    assert hands.layer_tree()[-2][f"{maps} (2)"] == names and len(core.QgsProject.instance().mapLayers()) == 12
    assert [sum(word in name for name in names) for word in ("standard error", "significant", "variance")] == [2, 1, 0]


def check_each_row_of_a_batch_gets_its_own_group():
    model, dialog = _model(), hands.BatchDialog(_title("krige"))
    for row in "ab":
        files = {"Status": f"`status {row}.tif`", "Change": f"`change {row}.tif`"}
        dialog.fill({"Model file": f"`{model}`", "Cell size (CRS units; metres for degrees)": "90", **files})
    dialog.run()
    dialog.close()
    assert _groups() == [("z maps 2001–2002 (2)", 2), ("z maps 2001–2002", 2)], hands.layer_tree()


def check_a_models_steps_share_one_group():
    import processing

    workflow, source = core.QgsProcessingModelAlgorithm("My study"), core.QgsProcessingModelChildParameterSource
    given = {"MODEL": _model(), "CELL_SIZE": 90}
    for name, output in (("validate", "OUTPUT"), ("krige", "STATUS")):
        step, final = core.QgsProcessingModelChildAlgorithm(f"soilmonitor:{name}"), core.QgsProcessingModelOutput(name)
        step.setChildId(name)
        final.setChildId(name)
        final.setChildOutputName(output)
        step.setModelOutputs({name: final})
        for key, value in given.items():
            step.addParameterSources(key, [source.fromStaticValue(value)])
        workflow.addChildAlgorithm(step)
    workflow.setProvider(core.QgsApplication.processingRegistry().providerById("model"))
    workflow.updateDestinationParameters()
    outputs = [definition.name() for definition in workflow.destinationParameterDefinitions()]
    processing.runAndLoadResults(workflow, dict.fromkeys(outputs, "TEMPORARY_OUTPUT"))
    dialog = hands.Dialog.__new__(hands.Dialog)
    dialog.window = processing.createAlgorithmDialog(workflow)
    dialog.window.show()
    dialog.run()
    dialog.close()
    assert _groups() == [("My study (2)", 2), ("My study", 2)], hands.layer_tree()
    top = core.QgsProject.instance().layerTreeRoot().findLayers()[0].layer()
    assert isinstance(top, core.QgsVectorLayer), "Points lie over maps."


def check_the_value_field_starts_empty():
    _samples()
    for name in ("monitor", "transectwavelets"):
        dialog = hands.Dialog(_title(name))
        wrappers = dialog.window.mainWidget().wrappers
        try:
            assert wrappers["INPUT"].parameterValue() and not wrappers["VALUE"].parameterValue()
            wrappers["VALUE"].wrappedWidget().setField("z")
            assert dialog.values()["VALUE"] == "z"
        finally:
            dialog.close()


def check_a_new_project_does_not_offer_the_last_ones_model():
    def offered():
        dialog = hands.Dialog(_title("krige"))
        value = dialog.window.mainWidget().wrappers["MODEL"].parameterValue()
        dialog.close()
        return value

    assert _model() == offered()
    utils.iface.newProject(False)
    assert not offered()


def check_a_transect_along_the_x_axis_can_be_seen():
    canvas = utils.iface.mapCanvas()
    _run("transectwavelets", INPUT=_samples("line", flat=True).id(), VALUE="z", REPORT=None)
    utils.iface.setActiveLayer(hands.layer("z wavelet segments"))
    for zoom in (canvas.zoomToFullExtent, utils.iface.zoomToActiveLayer):
        canvas.setExtent(core.QgsRectangle(1e5, 1e5, 2e5, 2e5))
        zoom()
        assert canvas.extent().contains(core.QgsRectangle(0, -1, 276, 1)) and canvas.extent().width() < 400


def check_a_dialog_that_is_opened_filled_keeps_its_value_field():
    import processing

    _samples("other")
    dialog = processing.createAlgorithmDialog("soilmonitor:explore", {"INPUT": _samples().id(), "VALUE": "z"})
    dialog.show()
    hands.pause()
    value = dialog.createProcessingParameters()["VALUE"]
    dialog.close()
    assert value == "z"
