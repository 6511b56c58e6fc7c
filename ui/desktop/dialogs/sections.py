"""Sorts a long list of advanced parameters into folded sections, in the order of the work."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from .labels import is_advanced

_MOST_UNSORTED = 12


def tr(text: str) -> str:
    return QCoreApplication.translate("SoilMonitorDialog", text)


SECTIONS = {
    tr("Surveys and sites"): (
        "SURVEY GROUP_DATES SURVEYS TIMES FROM_SURVEY TO_SURVEY CENTRE_CHANGE ID_FIELD SITE_TOLERANCE"
    ),
    tr("Units, non-detects and measurement error"): (
        "UNITS NON_DETECTS DETECTION_LIMIT LIMIT_FIELD QUALIFIER_FIELD NEGATIVE_IS_LIMIT ERROR_FIELD"
    ),
    tr("What explains the values"): (
        "HELPER HELPER_FIELDS COVARIATES CLASS_COVARIATES MEAN_FIELDS FIELD_RASTERS TREND VARIANCE_COVARIATES "
        "VARIANCE_MODEL BAND_PER_SURVEY"
    ),
    tr("The model"): (
        "AUTOMATIC PARAMETER_UNCERTAINTY HEAVY_TAILS TRANSFORM OFFSET CORRELATION_MODEL SMOOTHNESS ANISOTROPY "
        "FIXED_NUGGET MAX_RANGE_PARAMETER SURVEY_CORRELATION"
    ),
    tr("Options for a model by hand"): "STRUCTURES METHOD FIXED_THRESHOLD RAMP SEPARATE_NUGGET",
    tr("The maps"): "EXCEEDANCE_LIMIT BELOW CELL_SIZE EXTENT GRID SUPPORT SCALE CONFIDENCE",
    tr("The page"): "TITLE BACKGROUND AREA_UNITS PAPER FIGURES",
    tr("The next survey"): "PURPOSE PERSISTENCE CRITERION DESIGN_SCALE WEIGHTS DESIGN_THRESHOLD BACKUPS START EFFORT",
    tr("Computing"): "MEMBERS SOLVER NEIGHBOURS MAX_CELLS SEED",
}
"""The names in each section. Any other advanced parameter stands below the sections."""


def parts_of(wrapper: Any) -> list[QWidget]:
    """Gives a parameter's label, if it has one apart, and its widget."""
    return [part for part in (wrapper.wrappedLabel(), wrapper.wrappedWidget()) if part is not None]


def arrange(panel: Any, algorithm: Any) -> None:
    """Moves the panel's advanced inputs into sections, if they are many, and its advanced outputs into one."""
    wrappers = panel.wrappers
    advanced = [each for each in algorithm.parameterDefinitions() if is_advanced(each) and each.name() in wrappers]
    inputs = [each.name() for each in advanced if not each.isDestination()]
    if len(inputs) > _MOST_UNSORTED:
        layout = panel.findChild(QWidget, "grpAdvanced").layout()
        sections = {title: [name for name in names.split() if name in inputs] for title, names in SECTIONS.items()}
        for place, title in enumerate(title for title in sections if sections[title]):
            layout.insertWidget(place, _section(title, sections[title], panel))
    if outputs := [each.name() for each in advanced if each.isDestination()]:
        panel.addOutputWidget(_section(tr("More results"), outputs, panel))


def _section(title: str, names: Iterable[str], panel: Any) -> QWidget:
    box = QgsCollapsibleGroupBoxBasic(title, panel)  # Without a parent, Python would delete it.
    # The box shows all its own children as it unfolds, also those that were hidden on purpose.
    body = QWidget()
    QVBoxLayout(box).addWidget(body)
    layout = QVBoxLayout(body)
    layout.setContentsMargins(0, 0, 0, 0)
    for name in names:
        for part in parts_of(panel.wrappers[name]):
            layout.addWidget(part)
    box.setCollapsed(True)
    return box


def unfold(widget: Any) -> None:
    """Unfolds every section that holds this widget, from the outside in: one that is out of sight would stay empty."""
    if widget is None:
        return
    unfold(widget.parentWidget())
    if widget.inherits("QgsCollapsibleGroupBoxBasic"):  # PyQGIS takes QGIS's own for a plain box.
        for name, value in (("scrollOnExpand", False), ("collapsed", False), ("scrollOnExpand", True)):
            widget.setProperty(name, value)
