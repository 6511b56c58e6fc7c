"""Converts a laboratory's table to a point layer."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine, gis, ui
from ..parameters.fit import declare_rejected
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run

DECIMAL_MARKS = ("", ".", ",")


class ImportSamples(Algorithm):
    title = tr("Import samples")
    help = tr(
        "Makes a point layer from a spreadsheet or a text file with a row for each sample. Use it when your results "
        "come from a laboratory and are not yet in QGIS.\n"
        "It finds the separator, the encoding, the decimal mark, the header below any title rows, and the coordinate "
        "columns. Coordinates may be in degrees, minutes and seconds, or as GPS loggers write them (4712.0216N). "
        "Codes such as 007 stay text, and so does a column with values such as &lt;0.5 or ND, which the other "
        "algorithms read.\n"
        "If the file has a row for each constituent of a sample, type the one that you want. Its results become the "
        "field <i>value</i>, in one unit. Or tick “A field for each constituent”, and each sample becomes one point "
        "with all its results.\n"
        "Rows without usable coordinates are counted in a warning and listed with the reason."
    )
    keywords = "csv, excel, xlsx, ods, spreadsheet, long table, analyte, delimited text, laboratory, points, load"

    def declare(self, form: Form) -> None:
        form.file(
            "FILE",
            tr("File"),
            tr("CSV or other delimited text or a workbook, with a header row; or a GSLIB or Geo-EAS file."),
            tr("Tables (*.csv *.txt *.tsv *.dat *.eas *.gslib *.xlsx *.xlsm *.xls *.ods);;All files (*.*)"),
        )
        form.optional.text(
            "SHEET", tr("Sheet"), tr("Its name or its number. If empty, the first that has coordinate columns.")
        )
        form.optional.text(
            "X_FIELD", tr("X or longitude column"), tr("If empty, it is found by a name such as x, easting or lon.")
        )
        form.optional.text(
            "Y_FIELD", tr("Y or latitude column"), tr("If empty, it is found by a name such as y, northing or lat.")
        )
        form.optional.crs(
            "CRS",
            tr("CRS of the coordinates"),
            tr("For longitude and latitude from a GPS, EPSG:4326. Leave it empty for a local grid or a field sheet."),
        )
        form.optional.text(
            "CONSTITUENT",
            tr("Constituent, if each has its own row"),
            tr(
                "For a laboratory's long table: its name as the file has it, such as Zinc. Only its rows are kept, and "
                "results in other units are converted to the commonest. If empty, all rows are kept."
            ),
        )
        form.added.flag(
            "ALL_CONSTITUENTS",
            tr("A field for each constituent"),
            tr(
                "For a laboratory's long table: makes a point for each sample, and a field for each constituent, with "
                "its unit beside it. A result that the laboratory marks as a non-detect is written as <0.5."
            ),
        )
        form.advanced.optional.text(
            "CONSTITUENT_FIELD",
            tr("Column that names the constituents"),
            tr("With a field for each constituent. If empty, it is found by a name such as analyte or parameter."),
        )
        form.advanced.optional.text(
            "RESULT_FIELD",
            tr("Column of the constituent's results"),
            tr("If empty, it is found by a name such as result, value or concentration."),
        )
        form.advanced.optional.text(
            "UNIT_FIELD",
            tr("Column of the results' units"),
            tr("If empty, it is found by its name and by what it holds."),
        )
        form.advanced.choice(
            "DECIMAL_MARK",
            tr("Decimal mark"),
            tr("Settles a value such as 1,234 where nothing else in its column does."),
            [tr("Find it from the file"), tr("Point"), tr("Comma")],
        )
        form.advanced.optional.text(
            "ENCODING",
            tr("Text encoding"),
            tr("Such as cp1250, cp1251 or shift_jis. If empty: UTF-8, UTF-16 or Windows-1252, whichever fits."),
        )
        form.layer_output("OUTPUT", tr("Samples"), tr("A point for each row, with a field for each column."))
        declare_rejected(form, "table")

    def execute(self, run: Run) -> None:
        path = run.file("FILE")
        crs = run.crs("CRS")
        if not crs.isValid() and run.text("CRS"):
            raise engine.SoilMonitorError(
                "The CRS is not one that QGIS knows. Choose the CRS that the coordinates are in."
            )
        axes = gis.Axes(run.text("X_FIELD").strip(), run.text("Y_FIELD").strip(), crs.isGeographic(), crs.isValid())
        sheets = gis.read_sheets(path, axes, run.text("SHEET").strip(), run.text("ENCODING").strip(), run.progress)
        sheet, header = gis.choose_sheet(sheets, path.name, axes)
        mark = DECIMAL_MARKS[run.choice("DECIMAL_MARK")]
        constituent = run.text("CONSTITUENT").strip()
        if constituent and run.flag("ALL_CONSTITUENTS"):
            raise engine.SoilMonitorError(
                f"CONSTITUENT keeps only “{constituent}”, and ALL_CONSTITUENTS keeps all. Choose one of the two."
            )
        table = gis.read_sheet(sheet, header, axes, mark, run.progress.part(0.2, 0.7))
        result = run.text("RESULT_FIELD").strip()
        unit = run.text("UNIT_FIELD").strip()
        if constituent:
            table = gis.one_constituent(table, sheet.name, constituent, result, unit, mark)
        elif run.flag("ALL_CONSTITUENTS"):
            named = gis.LongColumns(run.text("CONSTITUENT_FIELD").strip(), result, unit)
            table = gis.all_constituents(run.gis, table, sheet.name, named, mark)
        else:
            table = gis.with_unit_column(table, sheet.name, result, unit) if unit else table
            run.warn(*gis.long_table_findings(table, sheet.name))
        run.info(" ".join(table.notes))
        table, crs = gis.with_sheet_crs(run.gis, path.name, table, crs)
        run.warn(*table.findings)
        gis.warn_if_misplaced(run.gis, path.name, table.xy, crs)
        steps.write_points(run, "OUTPUT", table.xy, crs, table.columns)
        steps.write_table(run, "REJECTED", table.rejected)
        name = sheet.name if run.text("SHEET").strip() else path.stem
        run.present("OUTPUT", f"{name} {constituent}".strip(), ui.sample_dots)
        run.present("REJECTED", f"{name} left out")
