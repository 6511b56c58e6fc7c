"""The summary group takes the one page's title, paper, units, background and file."""

from __future__ import annotations

from ..running.form import Form
from ..running.translation import tr


def declare_page(title: Form, paper: Form) -> None:
    title.optional.text(
        "TITLE", tr("Title"), tr("Such as “Phosphorus in the marsh”. By default, the value and the years.")
    )
    paper.choice("PAPER", tr("Paper"), tr("The size of the summary page, which is upright."), [tr("A4"), tr("Letter")])
    help = tr(
        "For the page, the answer and the scale bar. As the CRS: acres and feet where the CRS is in feet, and else "
        "metric. Numbers and fields that are named for hectares stay in hectares."
    )
    units = [tr("As the CRS"), tr("Metric: hectares and metres"), tr("US: acres and feet")]
    paper.advanced.added.choice("AREA_UNITS", tr("Units of area and length"), help, units)
    help = tr(
        "Such as roads, canals or field boundaries. Points, lines and the outlines of polygons are drawn over the "
        "page's maps, and named in the key. A raster, such as an aerial photograph, shows through from beneath."
    )
    paper.advanced.optional.map_layers("BACKGROUND", tr("Layers to draw on the page's maps"), help)


def declare_summary(form: Form, name: str) -> None:
    help = tr(
        "One page to print: the answer in three sentences, how far to trust it, two maps and the course in time. "
        "In the desktop it is also added to the project's layouts, to edit."
    )
    form.file_output(name, tr("Summary page"), help, tr("PDF files (*.pdf)"))
    form.text_result("ANSWER", tr("The answer, in three sentences"))
