"""The review's commands and their keys. QGIS's own shortcuts use none of these."""

from __future__ import annotations

from typing import Callable, NamedTuple

from ...core.data.pose import Pose
from ..common import tr
from .session import Session

NUDGE_M = 0.25
NUDGE_DEG = 0.5


class Command(NamedTuple):
    key: str
    label: str
    run: Callable[[Session], None]
    repeats: bool = False  # while the key is held; a held A must not accept a street


def decisions() -> list[Command]:
    return [
        Command("A", tr("Accept"), lambda session: session.decide(accept=True)),
        Command("X", tr("Reject"), lambda session: session.decide(accept=False)),
        Command("F", tr("Flip between old and new"), Session.flip),
        Command("U", tr("Undo"), lambda session: session.step(forward=False)),
        Command("Y", tr("Redo"), lambda session: session.step(forward=True)),
    ]


def fixes() -> list[Command]:
    def nudge(key: str, label: str, step: Pose) -> Command:
        return Command(key, label, lambda session: session.nudge(step), repeats=True)

    return [
        Command("B", tr("Snap to the best fit nearby"), Session.snap),
        Command(
            "2",
            tr("Take the second best"),
            lambda session: session.take("second_best", tr("second-best place")),
        ),
        Command(
            "N",
            tr("Take the neighbours' shift"),
            lambda session: session.take("neighbours", tr("neighbours' shift")),
        ),
        Command("D", tr("Detach the clicked building"), Session.detach),
        nudge("I", tr("Nudge north"), Pose(0, NUDGE_M)),
        nudge("K", tr("Nudge south"), Pose(0, -NUDGE_M)),
        nudge("J", tr("Nudge west"), Pose(-NUDGE_M, 0)),
        nudge("L", tr("Nudge east"), Pose(NUDGE_M, 0)),
        nudge("Q", tr("Turn left"), Pose(0, 0, NUDGE_DEG)),
        nudge("E", tr("Turn right"), Pose(0, 0, -NUDGE_DEG)),
    ]


def key_help() -> str:
    return tr(
        "<b>F</b>&nbsp;flip &nbsp; <b>U</b>&nbsp;undo &nbsp; <b>Y</b>&nbsp;redo<br>"
        "<b>I J K L</b>&nbsp;nudge &nbsp; <b>Q E</b>&nbsp;turn<br>"
        "<b>B</b>&nbsp;snap to the best fit nearby<br>"
        "<b>2</b>&nbsp;second best &nbsp; <b>N</b>&nbsp;neighbours<br>"
        "<b>D</b>&nbsp;detach the clicked building<br>"
        "<b>Drag</b> moves, <b>Shift-drag</b> turns"
    )
