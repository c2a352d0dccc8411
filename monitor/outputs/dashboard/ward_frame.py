"""Every bed on one screen: a row each where they fit, and otherwise a grid."""

from monitor.findings.labels import meaning
from monitor.outputs.dashboard.rows import BAD, CAUTION, GOOD, QUIET, TITLE, Row, fit, spread, text
from monitor.outputs.mqtt.ward import BedState, WardState
from monitor.words import NOT_SEEN, SEEN, index_text

_CELL = 16
_COLUMNS = f"{'Bed':13}{'State':10}{'Source':7}{'Hemisphere':13}{'Cue':14}{'Signal':7}"
_INDEX_COLUMNS, _ROOM_FOR_INDICES = f"{'Slow R−L':>8}{'pdBSI':>7}{'DAR':>6}  ", 103
_SLOWER = {"left": "left slower", "right": "right slower"}
_SHORT = {SEEN: "slowing seen", NOT_SEEN: "slowing unclear"}
_LEGEND = "* Not validated on patients; most mild or deep strokes show nothing. ! warning"


def _condition(bed: BedState) -> tuple[str, str, str]:
    """Return a mark, a word and a style."""
    if bed.stale:
        return "?", "STALE", f"{BAD} reverse"
    if bed.state == "running":
        return ("!", "running!", CAUTION) if bed.warning else ("✓", "running", GOOD)
    return ("-", "finished", QUIET) if bed.state == "finished" else ("✗", str(bed.state), BAD)


def _hemisphere(bed: BedState) -> Row:
    if bed.doubted:
        return text("in doubt", CAUTION)
    words = _SLOWER.get(bed.slower_side or "")
    return text(words, f"bold {CAUTION}") if words else text("–")


def _indices(bed: BedState) -> str:
    values = (("slowing_asymmetry", bed.slowing_asymmetry), ("pdbsi", bed.pdbsi), ("dar", bed.dar))
    slower, pdbsi, dar = (
        "–" if value is None else index_text(name, value) for name, value in values
    )
    return f"{slower:>8}{pdbsi:>7}{dar:>6}  "


def _bed_row(bed: BedState, *, wide: bool) -> Row:
    _, word, style = _condition(bed)
    signal = {True: "good", False: "POOR", None: "–"}[bed.usable]
    labels = dict.fromkeys(
        each.label
        if each.evidence == "recorded"
        else f"*{_SHORT.get(meaning(each.label, each.evidence), each.label)}"
        for each in bed.labels
        if each.label
    )
    cells = [
        (text(bed.bed, "bold"), 13),
        (text(word, style), 10),
        (text(str(bed.source).replace("synthetic", "synth")), 7),
        (_hemisphere(bed), 13),
        (text(bed.cue or "–"), 14),
    ]
    row = [segment for cell, width in cells for segment in fit(cell, width - 1) + text(" ")]
    return row + text(f"{signal:7}{_indices(bed) if wide else ''}{' '.join(labels) or '–'}")


def _grid(beds: list[BedState], width: int, height: int) -> list[Row]:
    """Shrink the cells until all fit. If even that fails, beds in trouble come first."""
    across = max(width // _CELL, min(-(-len(beds) // height), width // 7), 1)
    if len(beds) > across * height:
        beds = sorted(beds, key=lambda bed: _condition(bed)[0] in "✓-")
    size = width // across
    cells = []
    for bed in beds:
        mark, _, style = _condition(bed)
        cells.append(fit(text(mark + bed.bed[-(size - 2) :], style), size))
    return [
        [segment for cell in cells[at : at + across] for segment in cell]
        for at in range(0, len(cells), across)
    ]


def draw_ward(ward: WardState, address: str, width: int, height: int) -> list[Row]:
    """Return exactly ``height`` rows."""
    beds, room = ward.beds, max(height - 3, 1)
    link = (
        text(f"✓ {address}", GOOD)
        if ward.connected
        else text(f"✗ {address} not reachable", f"{BAD} reverse")
    )
    counts = (
        f"{len(beds)} beds, {sum(bed.stale for bed in beds)} stale; {ward.n_lost} lost, "
        f"{ward.n_malformed} malformed; q quits"
    )
    if len(beds) <= room:
        wide = width >= _ROOM_FOR_INDICES
        header = text(f"{_COLUMNS}{_INDEX_COLUMNS if wide else ''}Label", TITLE)
        body, legend = [header, *(_bed_row(bed, wide=wide) for bed in beds)], _LEGEND
    else:
        body, legend = (
            _grid(beds, width, room + 1),
            "✓ running  ! warning  ✗ no signal or offline  ? stale  - finished",
        )
    rows = [spread(text(counts, "bold"), link, width), *body, *[text("")] * height][: height - 1]
    return [fit(row, width) for row in (*rows, text(legend, QUIET))]
