"""The review's commands and their keys. QGIS's own shortcuts use none of the plain ones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable, NamedTuple

from qgis.PyQt.QtWidgets import QMenu

from ...core.data.pose import Pose
from ..common import tr
from .session import Session

if TYPE_CHECKING:
    from .panel import ReviewPanel

NUDGE_M = 0.25  # half of a usual pixel
NUDGE_DEG = 0.5  # about as much at the end of a terrace
BACKDROP_KEY = "V"
HOLD_KEY = "H"  # hides all that we draw, while it is down

Run = Callable[[Session], object]


class Command(NamedTuple):
    keys: tuple[str, ...]
    label: str
    run: Run
    repeats: bool = False  # while the key is held; a held A must not accept a street


def in_more_menu(panel: ReviewPanel) -> list[list[Command]]:
    in_bulk = [
        Command((), tr("Check the selection or list on sheets…"), panel.steps.check_selection),
        Command((), tr("Accept by confidence…"), panel.steps.accept_confident),
        Command((), tr("Find proposals…"), panel.steps.find_proposals),
    ]
    return [in_bulk, _deciding(panel), _correcting(panel), _looking(panel)]


def in_export_menu(panel: ReviewPanel) -> list[list[Command]]:
    to_file = Command((), tr("To a file…"), panel.steps.export)
    to_source = Command((), tr("Apply to the source layer…"), panel.steps.apply)
    return [[to_file, to_source], [Command((), tr("Carry to another layer or a raster…"), panel.steps.carry)]]


def fill_menu(menu: QMenu, groups: list[list[Command]], obey: Callable[[Run], None]) -> None:
    """The menu only names the keys. `keys.py` listens for them."""
    for group in groups:
        menu.addSeparator()
        for command in group:
            action = menu.addAction("\t".join([command.label, *command.keys[:1]]))
            action.triggered.connect(lambda _, run=command.run: obey(run))


def _deciding(panel: ReviewPanel) -> list[Command]:
    return [
        Command(("A",), tr("Accept"), lambda session: session.decide(accept=True)),
        Command(("X",), tr("Reject"), lambda session: session.decide(accept=False)),
        Command(("P",), tr("Skip"), Session.skip),
        Command(("C",), tr("Write a note"), panel.start_note),
        Command(("U", "Ctrl+Z"), tr("Undo"), lambda session: session.step(forward=False)),
        Command(("Y", "Ctrl+Shift+Z", "Ctrl+Y"), tr("Redo"), lambda session: session.step(forward=True)),
    ]


def _looking(panel: ReviewPanel) -> list[Command]:
    return [
        Command(("F",), tr("Flip between old and new"), lambda session: session.map.flip()),
        Command((BACKDROP_KEY,), tr("Change the backdrop"), lambda _: panel.backdrop.choose_next()),
        Command(("O",), tr("Open in JOSM"), panel.josm.open),
        Command((), tr("JOSM's address…"), lambda _: panel.josm.ask_address()),
    ]


def _correcting(panel: ReviewPanel) -> list[Command]:
    def trying(key: str, field: str, name: str) -> Command:
        return Command(
            (key,), tr("Try {}").format(name), lambda session: session.try_alternative(field, name)
        )

    return [
        Command(("B",), tr("Try the best fit within 2 m"), Session.try_snapping),
        trying("2", "second_best", tr("the second-best place")),
        trying("N", "neighbours", tr("the neighbours' shift")),
        Command(("D",), tr("Detach the clicked building"), Session.detach),
        Command(("W",), tr("Fit the outline to the raster"), Session.fit_outline),
        Command(("M",), tr("Outline missing roofs by clicking"), lambda _: panel.roof_button.toggle()),
    ]


def unlisted(panel: ReviewPanel) -> list[Command]:
    """Those that no menu needs."""

    def nudge(key: str, step: Pose) -> Command:
        return Command((key,), "", lambda session: session.nudge(step), repeats=True)

    return [
        Command(("Down",), "", lambda session: session.table.step(1), repeats=True),
        Command(("Up",), "", lambda session: session.table.step(-1), repeats=True),
        Command(("Esc",), "", panel.back_out),
        nudge("I", Pose(0, NUDGE_M)),
        nudge("K", Pose(0, -NUDGE_M)),
        nudge("J", Pose(-NUDGE_M, 0)),
        nudge("L", Pose(NUDGE_M, 0)),
        nudge("Q", Pose(0, 0, NUDGE_DEG)),
        nudge("E", Pose(0, 0, -NUDGE_DEG)),
    ]


def key_help(is_proposal: bool = False) -> str:
    if is_proposal:
        return tr(
            "Hold <b>H</b> to hide ours &nbsp; <b>F</b>&nbsp;old or new<br>"
            "<b>Drag</b> a corner, a wall or the whole<br>"
            "<b>Double-click</b> to add or drop a corner<br>"
            "<b>I J K L</b> move &nbsp; <b>Q E</b>&nbsp;turn &nbsp; <b>B</b>&nbsp;best fit<br>"
            "<b>W</b>&nbsp;fit outline &nbsp; <b>U</b>&nbsp;undo &nbsp; <b>Esc</b>&nbsp;back"
        )
    return tr(
        "Hold <b>H</b> to hide ours &nbsp; <b>F</b>&nbsp;old or new<br>"
        "Try: <b>B</b>&nbsp;best fit &nbsp; <b>2</b>&nbsp;second &nbsp; <b>N</b>&nbsp;neighbours<br>"
        "<b>Drag</b> or <b>I J K L</b> to move<br>"
        "<b>Shift-drag</b> or <b>Q E</b> to turn &nbsp; <b>D</b>&nbsp;detach<br>"
        "<b>W</b>&nbsp;fit outline &nbsp; <b>U</b>&nbsp;undo &nbsp; <b>Esc</b>&nbsp;back"
    )
