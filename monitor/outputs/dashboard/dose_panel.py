"""The dose so far, the time that is left, and the keys that change them."""

import math

from monitor.outputs.dashboard.rows import CAUTION, QUIET, Row, text, wrapped
from monitor.outputs.dashboard.state import State
from monitor.outputs.feedback import progress
from monitor.text import clock
from monitor.words import SENSITIVITIES
from protocol.language import Language

_NEWS_S = 5.0


def dose_rows(state: State, translate: Language, width: int) -> list[Row]:
    """Count movements apart by their cause."""
    assert state.began is not None
    protocol, counts = state.began.protocol, state.movements
    parts = [translate("Movements: {count} earned", count=counts["trigger"])]
    if state.began.assist != "off":
        parts[0] += translate(", {count} assisted", count=counts["missed"] + counts["always"])
    if state.n_confirmed or (state.status and state.status.device):
        parts[0] += translate("; {count} confirmed", count=state.n_confirmed)
    if counts["key"]:
        parts[0] += translate(", {count} by key", count=counts["key"])
    position_s = state.view.position_s if state.view else 0.0
    blocks = progress(protocol, position_s)
    number = min(sum(block.n_done == block.n_trials for block in blocks) + 1, len(blocks))
    parts.append(translate("Block {number} of {count}", number=number, count=len(blocks)))
    if protocol.duration_s:
        left_s = math.ceil(max(protocol.duration_s - position_s, 0))
        parts.append(translate("{time} left", time=clock(left_s)))
    return wrapped("   ".join(parts), width, "bold")


def key_news(state: State, translate: Language, width: int) -> list[Row]:
    """Say what a key has just done, or would do now."""
    news = []
    if state.refused and state.t - state.refused[0] < _NEWS_S:
        news.append(translate("That key did nothing: {why}.", why=translate(state.refused[1])))
    chosen_at, level = state.wanted_level or (0.0, None)
    in_force = state.calibration.sensitivity if state.calibration else None
    if level and (level != in_force or state.t - chosen_at < _NEWS_S):
        name = translate(SENSITIVITIES[level])
        news.append(translate("Sensitivity from the next block on: {level}.", level=name))
    if state.cue and state.cue.name == "break" and state.began and state.began.follows_cues:
        news.append(translate("Enter ends the break, and Space holds it."))
    return [row for each in news for row in wrapped(each, width, CAUTION)]


def key_row(state: State, translate: Language) -> list[Row]:
    """Name the keys of a therapy."""
    assert state.began is not None
    keys = [translate("1 2 3 strict, balanced, easy")]
    if state.began.follows_cues:
        keys.insert(0, translate("n end block"))
        keys += [translate("h move the hand")] * (state.began.assist != "off")
    return [text("   ".join(keys), QUIET)]
