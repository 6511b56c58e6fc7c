"""All algorithms have this one base class."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from .dialog import dialog_for
from .form import Form
from .labels import with_labels
from .libraries import required_libraries
from .translation import tr

if TYPE_CHECKING:
    from .inputs import Inputs
    from .run import Run

ICON = str(Path(__file__).resolve().parents[2] / "resources" / "icon.svg")
# The toolbox sorts its groups by name, so numbers keep them in the order of the work.
GROUPS = {
    "start": tr("1. Start here"),
    "prepare": tr("2. Prepare the data"),
    "explore": tr("3. Explore"),
    "model": tr("4. Fit and check a model"),
    "map": tr("5. Map, estimate and report"),
    "design": tr("6. Plan a first or next survey"),
    "act": tr("7. From the map to the work"),
    "transects": tr("Transects"),
}


class Algorithm(QgsProcessingAlgorithm):
    """An algorithm of the toolbox, with the checks, errors and outputs that all of them share.

    Its id is its module's name, and its group the module's folder.

    A subclass sets `title`, `help` and `keywords`, and writes `declare` and `execute`.
    """

    title: str
    help: str  # Each line is a paragraph, and may hold HTML.
    keywords: str  # Comma-separated.
    takes_censored = False  # Whether a non-detect can count as an inequality, and not as a substitute.
    reads_input = True  # Whether it has input, which it may refuse.
    _afterwards: Sequence[Callable[[], None]] = ()

    def declare(self, form: Form) -> None:
        """Declares the parameters and results. It runs as QGIS starts, so it must import nothing heavy."""
        raise NotImplementedError

    def execute(self, run: Run) -> Mapping[str, Any] | None:
        """Reads, computes and writes. Returns the numbers and texts; files and layers are added to them."""
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__module__.split(".")[-1]

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return GROUPS[self.groupId()]

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.help

    def tags(self) -> list[str]:
        return [word.strip() for word in self.keywords.split(",")]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return dialog_for(self, parent)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        form = Form(self)
        self.declare(form)
        if self.reads_input:
            _declare_accept(form)
        form.text_result("FINDINGS", tr("Codes of the cautions and problems, comma-separated"))
        form.text_result("GRADE", tr("The worst finding: good, caution or problem"))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Takes what is needed from the project's layers while still on their thread.

        An error waits for `processAlgorithm`, because from here only the log would get its message, not a script.
        """
        self._inputs: Inputs | QgsProcessingException
        try:
            with required_libraries(), _user_errors(self):
                from .inputs import take_inputs

                self._inputs = take_inputs(self, parameters, context)
        except QgsProcessingException as error:
            self._inputs = error
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """Runs the algorithm, and raises a refusal anew.

        QGIS never frees an error's traceback, whose frames would keep the inputs open, and locked on Windows.
        """
        try:
            return self._process(parameters, context, feedback)
        except QgsProcessingException as error:
            message = str(error)
        del parameters, context
        raise QgsProcessingException(message)

    def _process(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """Runs `execute` inside a `Run`, which moves the outputs into place only if all succeeds."""
        inputs = self._inputs
        del self._inputs  # Open sources would keep their files locked on Windows.
        if isinstance(inputs, QgsProcessingException):
            raise inputs
        with required_libraries(), _user_errors(self):
            from ...engine.parallel import blas, local
            from ...ui.reports.document import drawing_under
            from ...ui.reports.names.inputs import describing
            from . import settings
            from .run import Run

            with blas.one_thread(), Run(self, parameters, context, feedback or QgsProcessingFeedback(), inputs) as run:
                threads = settings.threads(run.progress.quiet())
                with local.using(threads), drawing_under(run.progress), describing(run.given_inputs):
                    results = run.finish(self.execute(run) or {})
                self._afterwards = run.afterwards
                return results

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        """Does what the run left for the main thread. Its empty result leaves the run's own as it is."""
        calls = self._afterwards
        self._afterwards = ()
        for call in calls:
            call()
        return {}


def _declare_accept(form: Form) -> None:
    help = tr(
        "A run stops where the input looks wrong, and names a code such as units_differ. If you have checked that "
        "the input is right, give the code here, or several with commas. The page and the report list them."
    )
    form.advanced.optional.text("ACCEPT", tr("Suspicions that I have checked and accept"), help)


@contextmanager
def _user_errors(algorithm: Algorithm) -> Iterator[None]:
    """Turns whatever the user can mend into a message. Anything else is a bug, and keeps its traceback."""
    from ...engine.core.errors import Cancelled, SoilMonitorError

    try:
        yield
    except SoilMonitorError as error:
        raise QgsProcessingException(with_labels(str(error), algorithm)) from None
    except Cancelled:
        raise QgsProcessingException(tr("Cancelled. No output was written.")) from None
    except MemoryError:
        message = tr(
            "There is not enough memory. Use fewer samples, the Vecchia solver, larger cells or fewer threads."
        )
        raise QgsProcessingException(message) from None
    except OSError as error:
        message = tr(
            "A file could not be read or written: {0}. Check that the disk has space, that the folder may be "
            "written to, and that no other program has the file open."
        )
        raise QgsProcessingException(message.format(error)) from None
