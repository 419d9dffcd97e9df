"""What the review panel says of the run and of the chosen group."""

from __future__ import annotations

from ...core.data.result import Status
from ...core.review.reasons import reason
from ...core.review.review import Review
from ...core.review.wall_support import WallSupport
from ...core.run.state import Standing
from ...core.run.summary import shift_in_words
from ...core.wording import counted, figure
from ..common import tr
from ..numbers import percent
from .painting import SUPPORTED, UNSUPPORTED
from .session import Session


def run_summary(review: Review) -> str:
    offset_m = review.file.info["scene_offset_m"]
    offset = tr("Offset: {}").format(shift_in_words(*offset_m)) if offset_m else tr("No offset common to all")
    tally = review.tally
    kinds = [each for each in Standing if each is not Standing.OFF_RASTER or tally.groups(each)]
    groups = ", ".join(
        f"{figure(tally.groups(each) - tally.proposals(each))} {tr(each.value)}" for each in kinds
    )
    if not (buildings := tally.buildings()):
        return tr("Changes of shape only")
    counts = tr("Groups: {}").format(groups)
    if tally.proposals():
        counts += tr(". Proposals: {}").format(figure(tally.proposals()))
    return "\n".join([f"{counted(buildings, 'building')}. {offset}", counts])


def groups_left(review: Review) -> str:
    """Groups off the raster need no decision."""
    seen = (Standing.DOUBTFUL, Standing.SURE)
    left = sum(review.tally.left(standing) for standing in seen)
    total = sum(review.tally.groups(standing) for standing in seen)
    text = tr("{} of {} groups left") if left else tr("All {1} groups reviewed")
    if review.tally.proposals():
        text = tr("{} of {} left") if left else tr("All {1} reviewed")
    return text.format(figure(left), figure(total))


def groups_by_status(review: Review) -> str:
    return ", ".join(f"{figure(review.tally.groups(status=each))} {tr(each.value)}" for each in Status)


def of_selection(session: Session) -> str:
    state = session.state
    if session.trial:
        return tr("Trying {}. A accepts it there, and Esc goes back.").format(session.trial.name)
    if state and session.subject:
        why = reason(state, session.review.state.verdicts_of(state), session.subject.alternatives)
        if shapes := len(session.map.drawing.shapes):
            return f"{why} {tr('You decide on its {} (pink) with it.').format(counted(shapes, 'new shape'))}"
        return f"{why} ({session.subject.remark})" if session.subject.remark else why
    if chosen := session.table.selected_ids():
        text = tr("{}, with {}. Accept or reject them all, or check them on a sheet.")
        return text.format(*session.size_of(chosen))
    return tr("Press ↓ or click a building to look at a group.")


def legend(support: WallSupport | None) -> str:
    """Rich text."""
    if support is None or support.share is None:
        return "&nbsp;"
    swatch = '<span style="background: #222; color: {}">&nbsp;{}&nbsp;</span>'
    shown = swatch.format(SUPPORTED, "━")
    missing = swatch.format(UNSUPPORTED, "╍")
    return tr("Walls: {} {} in the raster &nbsp;{} not").format(shown, percent(support.share), missing)
