"""The side and the built-in models' labels, on the asymmetries of real stroke patients.

Their raw EEG is not to be had. So each patient's left-right ratios of band power are imposed on a
healthy EPOC recording. These patients are our only test: train and tune nothing on them.
"""

import csv
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.formats import open_recording
from acquisition.synthetic.cohort import write_recording
from dsp.averages import Average
from dsp.hops import HopCutter
from dsp.indices import BANDS, band_power
from dsp.montage import EPOC
from dsp.samples import Samples
from dsp.stream import FeatureStream
from dsp.units import SFREQ, Array
from models.runtime import BUILT_IN
from models.starter.people import LABS, MONTAGE, volunteers
from monitor import analyse
from protocol.builtin import FREE

_SITES = {
    "cortex_involved": "Cortex involved",
    "subcortical": "Deep in a hemisphere",
    "infratentorial": "Brainstem or cerebellum",
}
# The patients' cap lacked two of the EPOC's pairs.
_STAND_INS = {"AF3-AF4": ("F3-F4",), "FC5-FC6": ("FC3-FC4", "FT7-FT8")}
_LENGTH_S = 182  # `som` needs three minutes
_ROUNDS, _LEAST_CLEAN = 6, 0.8


class Patient(NamedTuple):
    """``ratios`` is ln(right / left), (n_pairs, 4) in the order of MONTAGE and BANDS."""

    name: str
    site: str
    hemisphere: str
    ratios: Array


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _ratios(by_pair: dict[str, dict[str, float]]) -> Array:
    """A pair that is missing takes the mean of the patient's others."""
    rows = []
    for pair in map("-".join, MONTAGE.pairs):
        sources = [name for name in _STAND_INS.get(pair, (pair,)) if name in by_pair] or by_pair
        rows.append([np.mean([by_pair[name][band] for name in sources]) for band in BANDS])
    return np.array(rows)


def patients(data: Path) -> list[Patient]:
    """Return those of whom both the ratios and the lesion's side are known."""
    ratios = defaultdict(lambda: defaultdict(dict))
    for row in _rows(data / "stroke/asymmetry.csv"):
        ratios[row["id"]][row["pair"]][row["band"]] = float(row["ln_right_over_left"])
    return [
        Patient(row["id"], row["site"], row["lesioned_hemisphere"], _ratios(ratios[row["id"]]))
        for row in _rows(data / "stroke/participants.csv")
        if row["id"] in ratios and row["lesioned_hemisphere"] in ("left", "right")
    ]


def _measured(eeg: Array) -> tuple[Array, float]:
    """Return the ratios of the clean windows, and the share of seconds with every sensor good."""
    stream, average, n_whole = FeatureStream(MONTAGE, EPOC), Average(), 0
    for hop in HopCutter(SFREQ).push(Samples.of(eeg)):
        if (second := stream.push(hop, None)) is not None:
            average.advance(second, second.power)
            n_whole += second.good.all()
    powers = band_power(average.mean()) if average.n_windows else np.full((len(EPOC), 4), np.nan)
    return np.log(powers[MONTAGE.right] / powers[MONTAGE.left]), n_whole * SFREQ / eeg.shape[1]


def imposed(eeg: Array, ratios: Array) -> Array:
    """Return (14, n_times) with these ratios: each sensor gains what its mirror partner loses.

    A change moves the average reference too, so it takes several rounds.
    """
    freqs = np.fft.rfftfreq(eeg.shape[1], 1 / SFREQ)
    band_of = np.digitize(freqs, [high for _, high in BANDS.values()][:-1])
    for _ in range(_ROUNDS):
        lacking = np.nan_to_num(ratios - _measured(eeg)[0])
        gains = np.zeros((len(EPOC), len(BANDS)))
        gains[MONTAGE.right], gains[MONTAGE.left] = lacking / 4, -lacking / 4
        change = np.fft.rfft(eeg - eeg.mean(axis=0)) * np.expm1(gains[:, band_of]) * (freqs > 0.5)
        eeg = eeg + np.fft.irfft(change, eeg.shape[1])
    return eeg


def carriers(data: Path) -> list[Array]:
    """Return three minutes of each van Hees control in whom every sensor is mostly good.

    The patients' eye movements were taken out, so these have closed eyes. That span is too short,
    and goes on backwards.
    """
    found = []
    for each in (own for own in volunteers(data) if own.lab == LABS[0]):
        recording = open_recording(each.entry.path)
        cue = next(cue for cue in recording.protocol.cues if cue.name == "eyes_closed")
        eeg = np.hstack([block.eeg for block in recording.blocks()])
        rows = [recording.channels.index(site) for site in EPOC]
        eeg = eeg[rows, round(cue.onset_s * SFREQ) : round(cue.end_s * SFREQ)]
        eeg = np.pad(eeg, [(0, 0), (0, _LENGTH_S * SFREQ)], "reflect")[:, : _LENGTH_S * SFREQ]
        if _measured(eeg)[1] >= _LEAST_CLEAN:
            found.append(eeg)
    return found


def write_patient(path: Path, patient: Patient, carrier: Array) -> Path:
    """Write a recording for ``monitor replay``."""
    samples = Samples.of(imposed(carrier, patient.ratios))
    samples.timestamp[:] = np.arange(len(samples)) / SFREQ
    write_recording(path, [samples], FREE)
    return path


def _summary(patient: Patient, carrier: Array) -> dict:
    with tempfile.TemporaryDirectory() as scratch:
        path = write_patient(Path(scratch) / "patient.csv", patient, carrier)
        *_, summary = analyse(path, models=list(BUILT_IN))
    return summary


def _column(results: list[tuple[Patient, dict]]) -> dict[str, str]:
    wholes = [(each.hemisphere, summary["indices"]["all"]) for each, summary in results]
    signs = np.array([1 if side == "right" else -1 for side, _ in wholes])
    towards = signs * [whole["slowing_asymmetry"] for _, whole in wholes]
    cells = {
        "Patients": len(results),
        "The lesion's side is named": sum(own["slower_side"] == side for side, own in wholes),
        "The other side is named": sum(own["slower_side"] not in (None, s) for s, own in wholes),
        "In doubt": sum(bool(own["doubts"]) for _, own in wholes),
        "`slowing_asymmetry` leans to the lesion": int((towards > 0).sum()),
        "Its mean towards the lesion": f"{towards.mean():+.2f}",
    }
    for band in BANDS:
        more = signs * [whole["band_asymmetry"][band] for _, whole in wholes]
        cells[f"More {band} on the lesion's side"] = int((more > 0).sum())
    for at, model in enumerate(BUILT_IN):
        labels = [own for _, each in results if (own := each["classification"][at]["label"])]
        cells[f"`{model}`"] = f"{sum(own != 'no_stroke' for own in labels)} of {len(labels)}"
    return {name: str(cell) for name, cell in cells.items()}


def run(data: Path) -> None:
    """Print the table of docs/validation.md. The patients take the healthy people in turn."""
    ill, healthy = patients(data), carriers(data)
    with ProcessPoolExecutor() as pool:
        turns = [healthy[number % len(healthy)] for number in range(len(ill))]
        results = list(zip(ill, pool.map(_summary, ill, turns), strict=True))
    columns = {
        title: _column([each for each in results if each[0].site == site])
        for site, title in _SITES.items()
    }
    columns["All"] = _column(results)
    print(f"| | {' | '.join(columns)} |")
    for name in columns["All"]:
        print(f"| {name} | {' | '.join(own[name] for own in columns.values())} |")
    own = [np.median(patient.ratios @ [0.5, 0.5, -0.75, -0.25]) for patient in ill]
    found = [summary["indices"]["all"]["slowing_asymmetry"] for _, summary in results]
    print(f"{len(healthy)} healthy people carry them. `slowing_asymmetry` correlates by")
    print(f"{np.corrcoef(own, found)[0, 1]:.2f} with what the four bands alone would suggest.")
