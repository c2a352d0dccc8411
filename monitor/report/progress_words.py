"""The few sentences with which a history opens, on whether it is getting better."""

from dsp.indices import SIDE_INDEX
from monitor.findings.hemispheres import OPPOSITE, Sides, cue_names, side_words
from monitor.visits.comparison import Change, compare, shared_sites
from monitor.visits.history import History, Measurement
from monitor.words import index_text
from protocol.language import Language


def _since(each: Measurement, translate: Language) -> str:
    numbers = ", ".join(str(old.visit.number) for old in each.baselines)
    if len(each.baselines) > 1:
        return translate("the baseline visits {numbers}", numbers=numbers)
    return translate("visit {number}", number=numbers)


def _has_grown(change: Change) -> bool:
    return abs(change.now) > abs(change.then)


def _side_change(each: Measurement, sides: Sides, translate: Language) -> str:
    """Better and worse are said of the lesioned hemisphere, or of one beyond the healthy range."""
    change, since = each.changes[SIDE_INDEX], _since(each, translate)
    if change.mark == "same":
        return translate(
            "No clear change: since {since}, the difference between the hemispheres has moved no "
            "more than it does between repeat recordings",
            since=since,
        )
    slowed = "right" if change.mark == "up" else "left"
    eased, has_grown = OPPOSITE[slowed], _has_grown(change)
    is_slowed = each.indices.slower_side == slowed
    was_eased = any(old.indices.slower_side == eased for old in each.baselines)
    if is_slowed and was_eased:
        return translate(
            "The slower hemisphere is not that of {since}, so check the patient's code and how the "
            "headset was worn",
            since=since,
        )
    if is_slowed or (sides.lesioned == slowed and has_grown):
        return translate(
            "Further from the healthy pattern: the {hemisphere} has become slower against the "
            "other since {since}",
            hemisphere=sides.name(slowed, translate),
            since=since,
        )
    if was_eased or (sides.lesioned == eased and not has_grown):
        return translate(
            "Nearer the healthy pattern: the slowing of the {hemisphere} has lessened since "
            "{since}",
            hemisphere=sides.name(eased, translate),
            since=since,
        )
    if not all(own.indices.percentiles for own in (each, *each.baselines)):
        return translate(
            "The {hemisphere} has become slower against the other since {since}; these sensors "
            "have no healthy range to say whether that is better or worse",
            hemisphere=sides.name(slowed, translate),
            since=since,
        )
    return translate(
        "The difference between the hemispheres has moved since {since}, but within the healthy "
        "range",
        since=since,
    )


def _changes(
    latest: list[Measurement], sides: Sides, translate: Language, *, set_back: bool
) -> list[str]:
    """Eye states that say the same share one sentence."""
    by_words: dict[str, list[str]] = {}
    for each in (own for own in latest if SIDE_INDEX in own.changes):
        change = each.changes[SIDE_INDEX]
        values = (sides.turned(SIDE_INDEX, value) for value in (change.then, change.now))
        way = " → ".join(index_text(SIDE_INDEX, value) for value in values)
        details = f"{cue_names([each.cue], translate)} {way}"
        words = _side_change(each, sides, translate)
        if set_back and change.mark == "same":
            words = translate("It is about as it was at {since}", since=_since(each, translate))
        by_words.setdefault(words, []).append(details)
    sentences = [f"{words} ({'; '.join(details)})." for words, details in by_words.items()]
    if cues := [each.cue for each in latest if each.mark("slowing") == "up"]:
        when = cue_names(cues, translate)
        sentences.append(
            translate("The whole head has more slow waves than then ({when}).", when=when)
        )
    if cues := [each.cue for each in latest if each.mark("slowing") == "down"]:
        when = cue_names(cues, translate)
        sentences.append(
            translate("The whole head has fewer slow waves than then ({when}).", when=when)
        )
    return sentences


def _lost_since(history: History, each: Measurement, side: str, n_cues: int) -> Measurement | None:
    """Return the latest visit that was clearly better: the one before, or one marked as a gain."""
    worse, better = ("up", "down") if side == "right" else ("down", "up")
    before = [
        old
        for old in history.series[each.cue][:-1]
        if each.is_like(old)
        and not old.indices.doubts
        and shared_sites([each.measured, old.measured])
    ]
    gains = [old for old in before if old is before[-1] or old.mark(SIDE_INDEX) == better]
    for old in reversed(gains if each.mark(SIDE_INDEX) != worse else []):
        changes = compare(each.measured, [old.measured], history.reference, n_cues)
        change = changes.get(SIDE_INDEX)
        if old not in each.baselines and change and change.mark == worse and _has_grown(change):
            return old
    return None


def _setbacks(history: History, latest: list[Measurement], translate: Language) -> list[str]:
    """Neither a gain since the baseline nor a return to it may hide a loss."""
    cues_by_setback: dict[tuple[int, str], list[str]] = {}
    for each in latest:
        side = each.indices.slower_side or history.sides.lesioned
        if side and (old := _lost_since(history, each, side, len(latest))):
            cues_by_setback.setdefault((old.visit.number, side), []).append(each.cue)
    return [
        translate(
            "A setback: since visit {number} the {hemisphere} has become slower against the other "
            "({when}).",
            number=number,
            hemisphere=history.sides.name(side, translate),
            when=cue_names(cues, translate),
        )
        for (number, side), cues in cues_by_setback.items()
    ]


def _why_not(latest: list[Measurement], translate: Language) -> str:
    if latest[0].visit.number == 1:
        return translate("There is only one visit, so nothing can be said of change yet.")
    if not any(each.baselines for each in latest):
        return translate(
            "No earlier visit has the same source, the same cues and enough of the same sensors, "
            "so nothing can be said of change."
        )
    if any(old.indices.doubts for each in latest for old in (each, *each.baselines)):
        return translate(
            "Whether the hemispheres have changed cannot be said: contact or muscle is in doubt at "
            "one of the two visits."
        )
    return translate(
        "It is not known how much repeat recordings differ with these sensors, so nothing can be "
        "said of change."
    )


def progress_words(history: History, translate: Language) -> list[str]:
    """Return paragraphs on the change, and on the latest visit."""
    if not history.visits:
        return [translate("No EEG has been recorded yet.")]
    measurements = [each for series in history.series.values() for each in series]
    last = max(
        (each.visit for each in measurements), key=lambda v: v.number, default=history.visits[-1]
    )
    measured_last = last
    if all(each.cue == "all" and not each.baselines for each in measurements if each.visit is last):
        # A run without cues, say, must not take the course's answer away.
        compared = (m.visit for m in measurements if m.baselines and m.visit.source == last.source)
        last = max(compared, key=lambda visit: visit.number, default=last)
    latest = [each for each in measurements if each.visit is last]
    changes = _setbacks(history, latest, translate)
    changes += _changes(latest, history.sides, translate, set_back=bool(changes))
    if latest and not any(SIDE_INDEX in each.changes for each in latest):
        changes.insert(0, _why_not(latest, translate))
    if last is not history.visits[-1]:
        changes.insert(0, translate("What follows is of visit {number}.", number=last.number))
    if last is not measured_last:
        changes.insert(0, translate("The latest visit has no like one to be compared with."))
    elif not latest or last is not history.visits[-1]:
        changes.insert(
            0, translate("The latest visit has too little clean signal to say anything.")
        )
    if any(each.mark(name) in ("up", "down") for each in latest for name in each.changes):
        changes.append(
            translate(
                "Drowsiness and medicines change the EEG too, and it does not measure what the "
                "patient can do."
            )
        )
    by_cue = {each.cue: each.indices for each in latest}
    paragraphs = [changes]
    if state := side_words(by_cue, history.sides, translate):
        opening = f"{translate('Visit')} {last.number}:"
        paragraphs.append([opening, *state])
    if any(visit.source == "synthetic" for visit in history.visits) and last.source != "synthetic":
        paragraphs.append([translate("Some of these visits are simulated.")])
    if last.source == "synthetic":
        paragraphs.append([translate("This signal is simulated. It does not come from a person.")])
    return [" ".join(sentences) for sentences in paragraphs]
