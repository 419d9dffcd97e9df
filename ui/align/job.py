"""A run from the form to the map. An earlier run at its place stays until the new one is whole."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.align import register_to_file
from ...core.data.table import free_name
from ...core.errors import AlignerError
from ...core.execution.progress import Progress
from ...core.io.atomic import Draft, check_destination
from ...core.outlines.probability_file import beside_run
from ...core.review.carry_over import CarryOver
from ...core.review.review import Review
from ...core.run.file import RunFile
from ...core.run.reader import check_run_destination
from ...core.run.summary import Summary
from ...core.wording import counted
from .. import run_layers
from ..common import tr
from ..layers.outputs import is_on_map, publish_over_layers
from ..layers.probability import add_probability
from ..layers.vector import Snapshot
from ..messages import Messages
from ..questions import confirmed, may_overwrite
from ..task_bar import TaskBar
from .form import AlignForm


@dataclass
class _Made:
    draft: Draft
    summary: Summary
    source_id: str
    may_replace: bool  # whatever is at the destination
    earlier: Path | None  # a run that has decisions on the same footprints
    decided: int  # buildings there


class AlignJob(QObject):
    runAdded = pyqtSignal(object)  # its path
    carrying = pyqtSignal(bool)  # while true, a decision would come too late to be carried over

    def __init__(self, task_bar: TaskBar, messages: Messages) -> None:
        super().__init__(task_bar)
        self._tasks = task_bar
        self._messages = messages
        self.last_reviewed: Path | None = None
        task_bar.busyChanged.connect(lambda is_busy: None if is_busy else self.carrying.emit(False))

    def start(self, form: AlignForm) -> None:
        settings = form.widgets.settings()
        snapshot = Snapshot.of_layer(form.footprints.currentLayer(), form.selected_only.isChecked())
        rasters = form.rasters(form.footprints.currentLayer())
        out = form.output.path("runs", snapshot.name)
        inputs = [snapshot.source, *rasters.files]
        may_replace = self._may_overwrite(out, inputs)
        if may_replace is None:
            return
        if settings.keep_probability:
            check_destination(beside_run(out), inputs, is_on_map(beside_run(out)))
        form.widgets.remember()
        source_id = form.footprints.currentLayer().id()
        others = [out, *filter(None, [self.last_reviewed]), *run_layers.runs_in(QgsProject.instance())]

        def work(progress: Progress) -> _Made:
            with Draft(out) as draft:
                summary = register_to_file(snapshot.read(progress), rasters, draft.path, settings, progress)
                earlier, decided = _first_with_decisions(others, draft.path)
                return _Made(draft, summary, source_id, may_replace, earlier, decided)

        self._tasks.start(tr("Aligning footprints"), work, self._offer_decisions)

    def _may_overwrite(self, out: Path, inputs: Sequence[str]) -> bool | None:
        return may_overwrite(self._tasks, lambda: check_run_destination(out, inputs, False, is_on_map(out)))

    def _offer_decisions(self, made: _Made) -> None:
        question = tr(
            "The run “{}” has your decisions on {} that this run has too.\n\n"
            "Carry them over? Accepted and adjusted buildings then keep the places that they have there."
        )
        earlier = made.earlier
        buildings = counted(made.decided, "building")
        if earlier is None or not confirmed(self._tasks, question.format(earlier.stem, buildings)):
            self._publish(made)
            return

        def work(progress: Progress) -> _Made:
            with made.draft:
                review = Review(made.draft.path)
                CarryOver(RunFile(earlier), review.file).into(review, progress)
                if review.unsaved:
                    raise review.unsaved
            made.may_replace |= earlier == made.draft.destination
            return made

        self.carrying.emit(True)
        self._tasks.start(tr("Carrying decisions over"), work, self._publish)

    def _publish(self, made: _Made) -> None:
        project = QgsProject.instance()
        out = made.draft.destination
        # Its review may have begun while the new run was made.
        if not made.may_replace and self._may_overwrite(out, []) is None:
            made.draft.destination = out = _beside(out)
        drafted = beside_run(made.draft.path)
        probabilities = [out.with_name(drafted.name)] if drafted.exists() else []
        was_shown = bool(run_layers.layers_of(project, out))
        run_layers.remove_run(project, out)
        try:
            publish_over_layers(made.draft, *probabilities)
        except AlignerError:
            if was_shown:
                run_layers.add_run(project, out)
            raise
        if (source := project.layerTreeRoot().findLayer(made.source_id)) is not None:
            source.setItemVisibilityChecked(False)  # its fill would hide the DSM; the run has its outlines
        for path in probabilities:
            add_probability(project, path)
        run_layers.add_run(project, out)
        self.runAdded.emit(out)
        self._messages.report(made.summary)


def _first_with_decisions(runs: Sequence[Path], new: Path) -> tuple[Path | None, int]:
    for path in dict.fromkeys(runs):
        with suppress(AlignerError):  # not a run, or not one that can be read: it has nothing to offer
            earlier = RunFile(path)
            if earlier.info["revision"] and (count := CarryOver(earlier, RunFile(new)).count):
                return path, count
    return None, 0


def _beside(path: Path) -> Path:
    return path.with_stem(free_name(path.stem, [each.stem for each in path.parent.iterdir()]))
