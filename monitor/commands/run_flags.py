"""Flags that belong together. Each docstring is a heading of ``--help``."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from monitor.commands import options as opt

if TYPE_CHECKING:
    from acquisition.formats import ReadOptions
    from monitor.destination import BrokerChoice


@dataclass
class Visit:
    """For a visit."""

    board: opt.Board = None
    patient: opt.Patient = None
    protocol: opt.ProtocolName = None
    hand: opt.Hand = None
    language: opt.LanguageName = None
    screen: opt.ScreenChoice = None
    toward: opt.Toward = None


@dataclass
class Playing:
    """Playing it."""

    speed: opt.Speed = None
    patient: opt.Patient = None
    protocol: opt.ProtocolName = None
    hand: opt.Hand = None
    language: opt.LanguageName = None
    screen: opt.ScreenChoice = None
    toward: opt.Toward = None
    seed: opt.Seed = None
    visit: opt.VisitNumber = None


@dataclass
class Reading:
    """Reading recordings."""

    rate: opt.Rate = None
    channels: opt.Channels = None
    cues: opt.Cues = None
    stream: Annotated[
        str | None,
        Option(metavar="NAME|ID", help="Which stream of an XDF file, if it has several."),
    ] = None

    def options(self) -> "ReadOptions":
        """Return them as the readers take them."""
        from acquisition.formats import ReadOptions

        return ReadOptions.parse(self.rate, self.channels, ",".join(self.cues or ()), self.stream)


@dataclass
class Therapy:
    """More for therapy."""

    trials: opt.Trials = None
    calibration_trials: opt.CalibrationTrials = None
    decoder: opt.DecoderRun = None
    sensitivity: opt.SensitivityLevel = None
    assist: opt.Assist = None
    afresh: Annotated[
        bool, Option("--afresh", help="Therapy: calibrate without the trials of refused visits.")
    ] = False


@dataclass
class Lengths:
    """The pace of a therapy."""

    trial_seconds: opt.TrialSeconds = None
    pause_seconds: opt.PauseSeconds = None
    block_trials: opt.BlockTrials = None
    break_seconds: opt.BreakSeconds = None


@dataclass
class Results:
    """Results."""

    model: opt.Models = None
    reference: opt.Reference = None
    out: opt.Out = None
    report: opt.Report = True
    json: opt.Json = False


@dataclass
class Headset:
    """The headset."""

    stream: Annotated[
        str | None,
        Option(
            metavar="NAME|ID",
            help="Which stream or headset. One that another run reads is shared, without triggers.",
        ),
    ] = None
    lsl_network: Annotated[
        bool, Option("--lsl-network", help="Look for streams on other computers too.")
    ] = False
    rate: opt.Rate = None
    channels: opt.Channels = None


@dataclass
class BrainFlow:
    """BrainFlow boards."""

    serial_port: Annotated[str | None, Option(metavar="PORT", help="Such as COM3.")] = None
    mac_address: Annotated[str | None, Option(metavar="ADDRESS", help="For Bluetooth boards.")] = (
        None
    )
    ip_address: Annotated[str | None, Option(metavar="ADDRESS", help="For network boards.")] = None
    ip_port: Annotated[
        int | None, Option(min=1, max=65535, metavar="PORT", help="For network boards.")
    ] = None
    board_file: Annotated[str | None, Option(metavar="FILE", help="The file to play back.")] = None
    master_board: Annotated[str | None, Option(metavar="NAME", help="The board that made it.")] = (
        None
    )

    def parameters(self) -> dict[str, str | int]:
        """Return those that were given, under BrainFlow's own names."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {"file" if name == "board_file" else name: value for name, value in given.items()}


@dataclass
class Synthetic:
    """The synthetic patient."""

    speed: opt.Speed = None
    seed: opt.Seed = None
    lesion: opt.Lesion = None
    severity: opt.Severity = None
    imagery: opt.Imagery = None


@dataclass
class Devices:
    """Devices and MQTT."""

    device: opt.Device = None
    lsl_markers: Annotated[
        bool, Option("--lsl-markers", help="Publish cues, movements and marks as an LSL stream.")
    ] = False
    bed: opt.Bed = None
    mqtt: opt.Mqtt = None
    listen: opt.Listen = None


@dataclass
class Login:
    """Logging in to the broker."""

    mqtt_user: Annotated[
        str | None,
        Option(metavar="NAME", help="The user; the password is read from MONITOR_MQTT_PASSWORD."),
    ] = None
    mqtt_password_file: Annotated[
        Path | None, Option(metavar="FILE", help="A file that holds the password instead.")
    ] = None
    mqtt_ca: Annotated[
        Path | None,
        Option(metavar="FILE", help="The authority that signed the broker's certificate."),
    ] = None
    mqtt_cert: Annotated[
        Path | None, Option(metavar="FILE", help="Our own certificate, if the broker asks for one.")
    ] = None
    mqtt_key: Annotated[
        Path | None, Option(metavar="FILE", help="The key of that certificate.")
    ] = None

    def at(self, mqtt: str | None, listen: str | None = None) -> "BrokerChoice":
        """Return all that the command line said about the broker."""
        from monitor.destination import BrokerChoice

        return BrokerChoice(
            mqtt=mqtt,
            listen=listen,
            user=self.mqtt_user,
            password_file=self.mqtt_password_file,
            ca=self.mqtt_ca,
            cert=self.mqtt_cert,
            key=self.mqtt_key,
        )
