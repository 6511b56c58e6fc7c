"""The folder group keeps all of a run's results together. `Run` fills the folder, so there is nothing to read."""

from __future__ import annotations

from ..running.form import Form
from ..running.translation import tr


def declare_folder(form: Form) -> None:
    """Declares FOLDER. Pass `form.optional` where the algorithm can do without it."""
    help = tr(
        "Every usual result goes here under a plain name, such as zinc_status.tif, with the model and a layer file "
        "(.qlr) that loads the maps styled. A result that has a file name of its own is copied here. A later run for "
        "the same value replaces these files."
    )
    form.folder_output("FOLDER", tr("Folder to keep all results in"), help)
