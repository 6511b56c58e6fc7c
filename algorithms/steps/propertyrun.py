"""One property's part of a run that has many."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import replace

from ...engine.core.findings import Log
from ...engine.core.progress import Progress
from ...engine.core.wording import about
from ..running.run import Run


class PropertyRun(Run):
    """Looks to the shared steps like a run on one field. It has its own findings, progress and outputs."""

    def __init__(self, run: Run, field: str, progress: Progress) -> None:
        vars(self).update(vars(run), workers=run.workers, progress=progress)
        self.field = field
        self.outcome = deepcopy(run.outcome)
        self._own: list[str] = []
        show = run.log.show
        info = run.log.info
        self.log = Log(
            lambda message: info(about(field, message)),
            lambda found: show(replace(found, headline=about(field, found.headline))),
            accepted=run.log.accepted,
        )
        self.gis = replace(run.gis, log=self.log, progress=progress.quiet())

    def text(self, name: str) -> str:
        return self.field if name == "VALUE" else super().text(name)

    def step(self, message: str) -> None:
        super().step(about(self.field, message))

    def wants(self, name: str) -> bool:
        return name in self._own

    def add_output(self, name: str, subject: str | None = None) -> None:
        """Adds an output that is named after the field. It serves until the next property adds one of that name."""
        super().add_output(name, self.field)
        self._own.append(name)

    def drop_outputs(self) -> list[str]:
        """Takes back whatever was written. Returns the names of the files that an earlier run left in their places."""
        for name in self._own:
            self.output(name).unlink(missing_ok=True)
        return [self.destination(name).name for name in self._own if self.destination(name).exists()]
