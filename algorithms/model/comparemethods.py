"""Cross-validates the model beside IDW and ordinary kriging."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import engine, ui
from ..parameters.fit import declare_rejected
from ..parameters.grid import read_polygon
from ..parameters.mean import declare_mean
from ..parameters.samples import declare_samples
from ..parameters.variance import declare_variance_covariates
from ..running.base import Algorithm
from ..running.form import Form
from ..running.translation import tr
from ..steps import steps

if TYPE_CHECKING:
    from ..running.run import Run

FOLDS, SPATIAL, TABLE, BEST, REPORT = "FOLDS", "SPATIAL", "TABLE", "BEST", "REPORT"


class CompareMethods(Algorithm):
    title = tr("Compare with IDW and kriging")
    help = tr(
        "Use this to learn whether the automatic model maps your samples better than inverse distance weighting "
        "(IDW) or ordinary kriging would, and to show others that it does. It says so when there is no real "
        "difference.\n"
        "The sites are divided into folds, and each fold is predicted from the others by the survey's mean, IDW, "
        "ordinary kriging, kriging with your covariates, and the automatic model. Everything is fitted again for each "
        "fold, so it takes about as long as that many automatic fits."
    )
    keywords = "cross-validation, IDW, inverse distance, ordinary kriging, accuracy, RMSE, benchmark, interpolation"
    takes_censored = True

    def declare(self, form: Form) -> None:
        declare_samples(form, choose_transform=True)
        declare_mean(form)
        declare_variance_covariates(form.optional)
        help = tr(
            "Leaves out neighbouring sites together, so that they lie as far from the other samples as the area's "
            "cells do. Choose it where the samples are clustered, or cover only part of the area."
        )
        form.flag(SPATIAL, tr("Spatial folds"), help)
        help = tr("The land that you will map, for spatial folds. By default, the ground near the samples.")
        form.optional.features("AREA", tr("Area"), help, "polygon")
        help = tr("At most the number of sites. A site's replicates and revisits stay in one fold. Fewer are quicker.")
        form.advanced.integer(FOLDS, tr("Number of folds"), help, default=10, minimum=2)
        form.advanced.seed()
        help = tr(
            "A row for each method, in the data's units. gain is ordinary kriging's RMSE less the method's, with its "
            "95 % interval. The mean and IDW state no uncertainty, so their last four fields are empty."
        )
        form.ticked.layer_output(TABLE, tr("Scores of the methods"), help, "table")
        form.report()
        declare_rejected(form)
        form.text_result(BEST, tr("The method to use"))

    def execute(self, run: Run) -> dict[str, str]:
        data = steps.read_surveys(run, blurred=True)
        workers = run.workers
        area = read_polygon(run, data.provenance.crs)
        run.step(tr("Fitting every method in every fold"))
        with data.table.named_in_errors():
            comparison = engine.compare_methods(
                data.samples,
                data.options,
                folds=run.integer(FOLDS),
                spatial=run.flag(SPATIAL),
                area=area,
                seed=run.integer("SEED"),
                workers=workers,
                progress=run.progress.part(0, 0.98),
            )
        verdict = steps.log_verdict(run, comparison.findings)
        steps.write_table(run, TABLE, ui.method_columns(comparison))
        run.present(TABLE, f"{data.provenance.value_name} methods compared")
        if run.wants(REPORT):
            ui.methods_report(comparison, data.samples, data.provenance, verdict).write(run.output(REPORT))
        return {BEST: comparison.best}
