"""The report of one run."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from acquisition.store.notes import read_notes
from acquisition.store.run_folder import RunFolder
from dsp.indices import BAND_OF_ASYMMETRY, BANDS
from dsp.montage import POSITIONS
from dsp.wavelets import LEAF_BANDS
from monitor.analysis.kept import builds_on, read_kept
from monitor.analysis.recorded import readable_reference
from monitor.findings import labels, sentences
from monitor.findings.hemispheres import Sides
from monitor.findings.score import score
from monitor.messages.public import Classification, Indices, Quality, QualityTotals, Spectra
from monitor.report import head_maps, run_figures
from monitor.report.note_words import note_parts, protocol_name
from monitor.report.page import write_page
from monitor.report.plain_words import plain_words
from monitor.report.strips import strips
from monitor.report.therapy_figures import evidence_map
from monitor.visits.placing import placed
from monitor.visits.results import StoredResults, measured_cues
from monitor.visits.side import side_at_visit
from monitor.words import NOT_SEEN
from protocol.language import Language

_NOTABLE_FAULT_SHARE = 0.1


def _curves(answer: Classification, translate: Language) -> dict[str, float]:
    """A model of simulated lesions has one score, which neither grades nor rules out a stroke."""
    curves: dict[str, float] = defaultdict(float)
    for label, share in (answer.probabilities or {}).items():
        if labels.meaning(label, answer.evidence) != NOT_SEEN:
            curves[labels.label_words(label, answer.evidence, translate)] += share
    return curves


def _gather(
    results: StoredResults, translate: Language
) -> tuple[list[bool], list[list[float]], dict[str, tuple[list[str], list[list[float]]]]]:
    """Return whether each second was clean, its wavelet bands, and each model's curves."""
    clean, wavelets, names = [], [], {}
    rows: dict[str, list[list[float]]] = defaultdict(list)
    for _, message in results.messages():
        if isinstance(message, Quality):
            clean.append(message.clean)
        elif isinstance(message, Indices):
            wavelets.append(
                [(message.wavelet_power or {}).get(band, math.nan) for band in LEAF_BANDS]
            )
        elif isinstance(message, Classification):
            is_recorded = message.evidence == "recorded"
            kind = (
                translate("probability") if is_recorded else translate("score, not a probability")
            )
            title, curves = f"{message.model}: {kind}", _curves(message, translate)
            rows[title].append(list(curves.values()))
            if curves:
                names[title] = list(curves)
    models = {
        title: (own, [row or [math.nan] * len(own) for row in rows[title]])
        for title, own in names.items()
    }
    return clean, wavelets, models


def _alpha_reactivity(spectra: dict[str, Spectra]) -> dict[str, float]:
    """Return alpha power with eyes closed over that with eyes open, at the back of the head."""
    opened, closed = (spectra[cue].band_power for cue in ("eyes_open", "eyes_closed"))
    return {
        site: closed[site]["alpha"] / opened[site]["alpha"]
        for site in ("O1", "O2")
        if site in opened and site in closed
    }


def _notable_faults(quality: QualityTotals) -> dict[str, list[str]]:
    sites = defaultdict(list)
    for site in {**quality.faults, **quality.suspects}:
        for fault, seconds in (
            *quality.faults.get(site, {}).items(),
            *quality.suspects.get(site, {}).items(),
        ):
            if fault != "settling" and seconds >= _NOTABLE_FAULT_SHARE * quality.total_s:
                sites[fault].append(f"{site} {seconds / quality.total_s:.0%}")
    return sites


def _built_on(folder: RunFolder, translate: Language) -> str | None:
    with suppress(ValueError):
        if folder.starting_trials.is_file():
            return builds_on(read_kept(folder.starting_trials), translate)
    return None


def write_report(folder: RunFolder, translate: Language, path: Path | None = None) -> Path:
    """Write the report, by default into the run, and return its path."""
    description = folder.read_description()
    results = StoredResults(folder)
    clean, wavelets, models = _gather(results, translate)
    ending, notes, reference = (
        results.current_ending(),
        read_notes(folder),
        readable_reference(folder),
    )
    if ending.summary.reference == reference.name:
        ending = replace(ending, summary=placed(ending.summary, reference))
    notes = structs.replace(notes, side=side_at_visit(folder, description.patient))
    summary, sides = ending.summary, Sides.of_body(notes.side)
    spectra, cues = summary.spectra, measured_cues(summary)
    # Eyes closed, where there is a choice: it has fewer artefacts. One in doubt comes last.
    main = max(reversed(cues), key=lambda cue: not summary.indices[cue].doubts, default=None)
    figures = {}
    if main and len(set(spectra[main].band_power) & set(POSITIONS)) >= 4:
        distances = {}
        if summary.reference == reference.name:
            distances = head_maps.distances_of(spectra[main], summary.indices[main], reference)
        figures["heads"] = head_maps.band_maps(spectra[main].band_power, distances, translate)
        if "slowing" in distances:
            figures["slowing"] = head_maps.slowing_maps(distances, translate)
    if main:
        figures["spectra"] = run_figures.spectra(
            {cue: spectra[cue] for cue in cues}, sides, translate
        )
        figures["time"] = run_figures.over_time(wavelets, models, translate)
    if summary.therapy and summary.therapy.evidence:
        figures["evidence"] = evidence_map(summary.therapy.evidence, translate)
    return write_page(
        path or folder.report,
        "run.html",
        translate,
        run=description,
        heading=f"{description.patient} · {description.start_time:%Y-%m-%d %H:%M}",
        notes=notes,
        noted=note_parts(notes, translate),
        protocol=protocol_name(description.protocol.name, translate),
        strips=strips(folder, clean),
        summary=summary,
        built_on=_built_on(folder, translate),
        paragraphs=plain_words(ending, description, sides, translate),
        main=main,
        cues=cues,
        figures=figures,
        reactivity=_alpha_reactivity(spectra) if len(cues) == 2 else {},
        faults=_notable_faults(summary.quality),
        reference=reference,
        sides=sides,
        bands={name: (translate(band), *BANDS[band]) for name, band in BAND_OF_ASYMMETRY.items()},
        labels=labels,
        score=score,
        sentences=sentences,
    )
