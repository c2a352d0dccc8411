"""What a run is asked to do with its results, whatever its source."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

from acquisition.store.description import RunSettings
from acquisition.store.run_folder import folder_name
from monitor.destination import Bed
from monitor.outputs.device_choice import DeviceChoice
from monitor.outputs.mqtt.settings import MqttSettings
from monitor.outputs.page.screen import Side
from protocol.language import Language

ScreenKind: TypeAlias = Literal["dashboard", "json", "words"]


def screen_for(*, json: bool) -> ScreenKind:
    """Choose what standard output gets: the dashboard needs a terminal to draw on."""
    if json:
        return "json"
    return "dashboard" if sys.stdout.isatty() else "words"


@dataclass(frozen=True, kw_only=True)
class RunRequest:
    """Without ``out`` nothing is saved. ``board`` and what follows it only go into run.json."""

    patient: str
    language: Language
    bed: Bed
    broker: MqttSettings | None
    screen: ScreenKind
    out: Path | None
    report: bool
    page: bool = False  # the patient's own, from the start
    toward: Side | None = None
    body_side: str | None = None  # the affected one, as noted
    briefing: tuple[str, ...] = ()  # the plan and the last visit, in words
    other_hand: bool = False  # than that side's may be moved
    afresh: bool = False  # a calibration builds on no earlier visit
    decoder_home: Path | None = None  # the data folder that a reused decoder came from
    device: DeviceChoice | None = None
    lsl_markers: bool = False
    lsl_network: bool = False
    board: str
    settings: RunSettings
    synthetic_patient: dict[str, int | str] | None = None

    def __post_init__(self) -> None:
        folder_name(self.patient)  # refuse a code that cannot be saved before anything starts
