"""The English names of things, shared by the dashboard and the pages, and keys for translation."""

import math

from dsp.indices import BAND_OF_ASYMMETRY
from protocol.cues import Sensitivity

INDEX_NAMES = {
    "slowing_asymmetry": "Slow R−L",
    "slowing": "Slowing",
    "pdbsi": "pdBSI",
    "rbsi": "rBSI",
    "dbsi": "dirBSI",
    "dar": "DAR",
    "dtabr": "DTABR",
}
INDEX_MEANINGS = {
    "pdbsi": "Left-right difference, pair by pair",
    "rbsi": "Left-right difference, hemisphere against hemisphere",
    "dbsi": "Direction of the difference (+ is more power in the right hemisphere)",
    "dar": "Slow waves: delta over alpha",
    "dtabr": "Slow waves: delta and theta over alpha and beta",
}
CUE_GROUPS = {"eyes_open": "eyes open", "eyes_closed": "eyes closed", "all": "whole run"}
LABELS = {
    "no_stroke": "no stroke pattern",
    "minor_stroke": "minor stroke pattern",
    "moderate_stroke": "moderate stroke pattern",
    "stroke": "stroke pattern",
}
# All that a model of simulated lesions can say, and what must stand beside it.
SEEN, NOT_SEEN = "marked one-sided slowing seen", "marked one-sided slowing not seen"
MOSTLY_SILENT = "most mild or deep strokes show nothing"
NOT_VALIDATED = "not validated on patients"
EVIDENCE = {
    "simulated": "trained on simulated lesions; not validated on patients",
    "recorded": "trained on recorded labels; not a diagnosis",
}
SOURCES = {"live": "live", "synthetic": "SYNTHETIC", "replay": "REPLAY"}
FAULT_ADVICE = {
    "missing": "no values",
    "railed": "at its limit: reseat it",
    "flat": "flat: wet and reseat it",
    "contact": "poor contact: wet it",
    "tone": "a test tone, not EEG",
    "bridged": "bridged: dry the scalp",
    "noise": "noise: wet and reseat it",
    "artefact": "movement or blink",
    "muscle": "muscle: relax the jaw",
    "settling": "settling",
    "not_eeg": "not EEG: is it worn?",
    "abnormal": "look at the patient",
    "rate": "wrong sampling rate",
    "interpolated": "weak radio link",
    "drying": "drying: wet it",
    "tension": "muscle: relax the jaw",
    "pressure": "pressed on: lift it",
}
DOUBTS = {
    "drying": "a drying sensor has noise of its own",
    "tension": "muscle is tense on one side of the head",
    "pressure": "a pillow or a loose fit may be making slow waves",
}
BODY_SIDES = {
    "left": "left side of the body",
    "right": "right side of the body",
    "both": "both sides of the body",
}
SCORE_NAMES = {
    "fugl_meyer_arm": "Fugl-Meyer arm",
    "arat": "ARAT",
    "ashworth": "Modified Ashworth",
    "nihss": "NIHSS",
    "fugl_meyer": "Fugl-Meyer",
}
HAND_NAMES = {"left": "Left hand", "right": "Right hand"}
ASSIST_MODES = {
    "off": "no assist",
    "missed": "assist after a trial without a trigger",
    "always": "assist in every hand trial, and no triggers",
}
SENSITIVITIES: dict[Sensitivity, str] = {"strict": "strict", "balanced": "balanced", "easy": "easy"}
WANTS_A_CAP = "Therapy wants a cap with C3 and C4, such as Emotiv's Flex. Expect few triggers here."
ONLY_HAND = {
    "left": "Only the left hand has passed, so the right hand gets no triggers.",
    "right": "Only the right hand has passed, so the left hand gets no triggers.",
}
HEMISPHERES = {"left": "left hemisphere", "right": "right hemisphere"}
LESIONED = {"left": "lesioned hemisphere (left)", "right": "lesioned hemisphere (right)"}
OTHER = {"left": "other hemisphere (left)", "right": "other hemisphere (right)"}
REGIONS = {
    "motor": "Nearest the hand areas",
    "back": "Back of the head",
    "front": "Brow and temples",
}
STANDINGS = {
    "above_rest": "Hits are clearly more frequent than false alarms.",
    "unsure": "Hits are more frequent than false alarms, but that could still be chance.",
    "not_above_rest": "Hits are no more frequent than false alarms, which is no sign of success.",
    "no_rest_trials": "Without a judged rest trial, hits cannot be told from false alarms.",
}
SHORT_STANDINGS = {
    "above_rest": "clearly above false alarms",
    "unsure": "could be chance",
    "not_above_rest": "no better than false alarms",
    "no_rest_trials": "no rest trial to compare with",
}
PLACES = ("low", "within", "high")


def place_of(percentile: float) -> str:
    """Word a percentile against the healthy range, which runs from the 5th to the 95th."""
    return PLACES[(percentile >= 5) + (percentile > 95)]


def index_text(name: str, value: float) -> str:
    """Write an index with the digits that it deserves."""
    if name in BAND_OF_ASYMMETRY:
        return f"{round(100 * math.expm1(min(value, 20))):+d}%"
    if name in ("dbsi", "slowing_asymmetry", "slowing"):
        return f"{round(value, 2) + 0:+.2f}"
    return f"{value:.1f}" if name in ("dar", "dtabr") else f"{value:.2f}"
