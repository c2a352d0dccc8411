"""Warnings: a code for programs, and a sentence for people."""

import re
from enum import StrEnum
from typing import NamedTuple


class WarningCode(StrEnum):
    """The values of ``warning_codes`` in a status; docs/mqtt.md explains each."""

    RATE = "rate"
    LONG_CHUNKS = "long_chunks"
    LATE_SIGNAL = "late_signal"
    UNITS = "units"
    RECORDING = "recording"
    NOT_SAVING = "not_saving"
    CLOCK_JUMPED = "clock_jumped"
    OUTPUT_BLOCKED = "output_blocked"
    PATIENT_PAGE = "patient_page"
    BROKER_UNREACHABLE = "broker_unreachable"
    BROKER_REFUSED = "broker_refused"
    BROKER_FROZEN = "broker_frozen"
    BROKER_RESTARTED = "broker_restarted"
    SECOND_MONITOR = "second_monitor"
    CALIBRATION_FAILED = "newer_calibration_failed"
    FEW_REST_TRIALS = "few_rest_trials"
    SHORT_PAUSES = "short_pauses"
    HEADSET_IN_USE = "headset_in_use"
    OTHER_HEADSET = "other_headset"
    OTHER_HAND = "other_hand"
    NOT_EEG = "not_eeg"
    ABNORMAL_SIGNAL = "abnormal_signal"
    NO_DEVICE = "no_device"
    DEVICE_FAULT = "device_fault"
    DEVICE_FLOODS = "device_floods"
    DEVICE_SLOW = "device_slow"


class CodedWarning(NamedTuple):
    """The text is published, so it holds no path and no patient code."""

    code: WarningCode
    text: str

    def about(self, words: str) -> "CodedWarning":
        """Fill in words that are not ours. Their place is in brackets, which MQTT leaves empty."""
        return CodedWarning(self.code, self.text.replace("{words}", words))


def without_names(texts: tuple[str, ...]) -> tuple[str, ...]:
    """Take out what stands in brackets, such as a recording's markers: it is anyone's words."""
    return tuple(re.sub(r"(?s)\[.*\]", "[...]", text) for text in texts)


BROKER_FAULTS = frozenset(
    {WarningCode.BROKER_UNREACHABLE, WarningCode.BROKER_REFUSED, WarningCode.BROKER_FROZEN}
)
NOT_SAVING = CodedWarning(
    WarningCode.NOT_SAVING,
    "NOT SAVING: the disk is full or failing. Free some space; monitoring goes on.",
)
OTHER_HAND = CodedWarning(
    WarningCode.OTHER_HAND, "A hand that is not the affected one can be moved. Check --hand."
)
CLOCK_JUMPED = CodedWarning(
    WarningCode.CLOCK_JUMPED,
    "This computer's clock has jumped: devices may refuse messages until clocks agree.",
)
OUTPUT_BLOCKED = CodedWarning(
    WarningCode.OUTPUT_BLOCKED, "The screen or pipe is blocked; monitoring goes on."
)
WINDOW_TOO_SMALL = CodedWarning(
    WarningCode.OUTPUT_BLOCKED, "The window is too small to show a cue. Enlarge it."
)
PAGE_AWAITED = CodedWarning(WarningCode.PATIENT_PAGE, "Waiting for the patient's page to open.")
SOUND_CHECK = CodedWarning(WarningCode.PATIENT_PAGE, "Do the sound check on the patient's page.")
PAGE_UNSEEN = CodedWarning(
    WarningCode.PATIENT_PAGE,
    "The patient's page is hidden, closed, frozen or tiny. Show or reload it.",
)
BROKER_RESTARTED = CodedWarning(
    WarningCode.BROKER_RESTARTED,
    "The MQTT broker failed and was started again. If this recurs, take / + # and $ out of each "
    "device's client id, or use Mosquitto.",
)
CALIBRATION_FAILED = CodedWarning(
    WarningCode.CALIBRATION_FAILED,
    "A newer calibration of this patient failed, so this decoder may no longer suit them.",
)
BROKER_UNREACHABLE = CodedWarning(
    WarningCode.BROKER_UNREACHABLE, "MQTT broker not reachable: devices get nothing. Still trying."
)
BROKER_FROZEN = CodedWarning(
    WarningCode.BROKER_FROZEN, "MQTT broker not answering: devices get nothing. Still trying."
)
SECOND_MONITOR = CodedWarning(
    WarningCode.SECOND_MONITOR,
    "A second monitor uses this bed name: intent and triggers are withheld. Change --bed.",
)
FEW_REST_TRIALS = CodedWarning(
    WarningCode.FEW_REST_TRIALS,
    "Too few rest trials to check the decoder: false triggers would go unnoticed.",
)
SHORT_PAUSES = CodedWarning(
    WarningCode.SHORT_PAUSES,
    "The pauses are under 3 s, so an assisted movement may run into the next trial. Lengthen them.",
)
HEADSET_IN_USE = CodedWarning(
    WarningCode.HEADSET_IN_USE, "Another run on this computer reads this headset: no triggers here."
)
HEADSET_INHERITED = CodedWarning(
    WarningCode.HEADSET_IN_USE,
    "Another run has just let go of this headset: no triggers yet. If this patient wears it, "
    "press a.",
)
SECOND_HEADSET = CodedWarning(
    WarningCode.OTHER_HEADSET,
    "A second headset has come on. Check that this patient wears the one named on the screen.",
)
ANOTHER_HEADSET = CodedWarning(
    WarningCode.OTHER_HEADSET,
    "This is not the headset that this bed had last time. Check that this patient wears it.",
)
SIGNAL_REPEATS = CodedWarning(
    WarningCode.NOT_EEG,
    "NOT EEG: the signal repeats itself. Start the program that sends it again.",
)
SIGNAL_UNCOUPLED = CodedWarning(
    WarningCode.NOT_EEG,
    "NOT EEG: the sensors have too little in common. Check that the headset is on the patient's "
    "head, and wet.",
)
ABNORMAL_SIGNAL = CodedWarning(
    WarningCode.ABNORMAL_SIGNAL,
    "LOOK AT THE PATIENT: the signal has changed grossly, and triggers are stopped. If all is "
    "well and that is over, press a.",
)
NO_DEVICE = CodedWarning(
    WarningCode.NO_DEVICE, "No device answers. Check that it is on and connected."
)
DEVICE_SILENT = CodedWarning(
    WarningCode.NO_DEVICE, "The device has stopped answering. Check that it is on and connected."
)
NO_PORT = CodedWarning(
    WarningCode.NO_DEVICE,
    "The device's port cannot be used [{words}]. Check its cable, and that no other program has "
    "it. `monitor doctor` lists the ports.",
)
DEVICE_FAULT = CodedWarning(
    WarningCode.DEVICE_FAULT,
    "DEVICE FAULT [{words}]: movements are stopped. When the device is ready again, press a.",
)
DEVICE_SLOW = CodedWarning(
    WarningCode.DEVICE_SLOW,
    "The device answers slowly, so a movement was late or lost. Watch the hand, and check the "
    "connection.",
)
DEVICE_FLOODS = CodedWarning(
    WarningCode.DEVICE_FLOODS,
    "The device sends too many reports, so a fault could be missed. Start it again.",
)
