"""The checks of ``monitor doctor``. None of them records, publishes or spends licence quota."""

import asyncio
import importlib
import importlib.util
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from msgspec import Struct

from acquisition.errors import NotReadyError
from acquisition.system import ADVICE_ON_LIBRARIES
from monitor.destination import BrokerChoice, find_broker
from monitor.log import keeping_log
from monitor.outputs.mqtt.settings import MqttSettings
from monitor.settings import Settings, settings_path
from monitor.text import last_line

OK, NOTE, PROBLEM = "ok", "note", "PROBLEM"
_LIBRARIES = (
    "numpy",
    "pywt",
    "onnxruntime",
    "aiomqtt",
    "iotcore",
    "serial",
    "wakepy",
    "websockets",
    "edfio",
    "jinja2",
    "matplotlib",
)
_MB_PER_HOUR = 90  # at 14 channels and 128 Hz


class Finding(Struct, frozen=True):
    """A ``note`` matters only for some uses; a problem stops ``monitor start``."""

    subject: str
    state: str
    text: str


def check_libraries() -> tuple[str, str]:
    """Load each, with its native part."""
    from acquisition.boards.brainflow import load_brainflow

    for name in _LIBRARIES:
        importlib.import_module(name)
    version = load_brainflow().BoardShim.get_version()
    training = all(
        importlib.util.find_spec(name) for name in ("torch", "sklearn", "onnx", "skl2onnx")
    )
    extra = "Training is installed too." if training else "Training would need the train extra."
    if not all(map(importlib.util.find_spec, ("mne", "pyxdf"))):
        extra += " XDF, FIF, BrainVision and EEGLAB files would need the formats extra."
    return OK, f"All load, BrainFlow {version} among them. {extra}"


def _streams(settings: Settings) -> tuple[str, str]:
    from acquisition.boards.emotiv import EmotivProBoard
    from acquisition.liblsl import load_pylsl

    streams = load_pylsl(network=settings.lsl_network).resolve_streams(1.0)
    names = sorted(
        {
            f"{s.name()} (id {s.source_id()}, {s.nominal_srate():g} Hz)"
            for s in streams
            if s.type().lower() in ("eeg", "signal")
        }
    )
    if not names:
        return NOTE, f"No LSL stream of EEG was found. {EmotivProBoard.advice}"
    if len(names) > 1:
        return NOTE, f"Several EEG streams; choose one with --stream: {', '.join(names)}."
    return OK, f"Found {names[0]}."


def _cortex(settings: Settings) -> tuple[str, str]:
    from acquisition.boards.cortex_rpc import NO_LICENCE, CortexError, CortexSocket

    login = settings.cortex()
    if not login.client_id:
        return (
            NOTE,
            (
                "Not set up, and not needed with LSL. To use it, set EMOTIV_CLIENT_ID and "
                "EMOTIV_CLIENT_SECRET."
            ),
        )
    try:
        with closing(CortexSocket(login)) as socket:
            if not socket.has_access(ask=False):
                return (
                    NOTE,
                    "It answers. Run monitor start, and approve its request in EMOTIV Launcher.",
                )
            token = socket.authorize(debit=0)  # this costs no session
            headsets = socket.call("queryHeadsets")
            licence = socket.call("getLicenseInfo", cortexToken=token).get("license") or {}
    except CortexError as error:
        raise error.for_user() from None
    if "eeg" not in licence.get("scopes", ["eeg"]):
        return PROBLEM, NO_LICENCE
    return (
        (OK, f"Access is approved; headsets in reach: {len(headsets)}.")
        if headsets
        else (NOTE, "It sees no headset. Switch it on.")
    )


async def _connect(broker: MqttSettings) -> tuple[str, str]:
    import aiomqtt

    from monitor.outputs.mqtt.client import log_loop_error, new_client, refusal, tls_refusal

    asyncio.get_running_loop().set_exception_handler(log_loop_error)
    try:
        async with new_client(broker, f"doctor{secrets.token_hex(6)}"):
            kind = "embedded broker" if broker.listen else "broker"
            return OK, f"The {kind} at {broker.address} accepts us."
    except aiomqtt.MqttError as error:
        absent = f"No broker answers at {broker.address}. Start it, or correct --mqtt."
        return PROBLEM, refusal(error, broker) or tls_refusal(broker) or absent


def _broker(settings: Settings, choice: BrokerChoice) -> tuple[str, str]:
    from monitor.outputs.mqtt.broker import EmbeddedBroker

    if (broker := find_broker(settings, choice, spare_listen=True)) is None:
        return NOTE, "MQTT is off, so no device will get messages."
    with keeping_log(broker.password), ExitStack() as stack:
        if broker.listen:
            stack.callback(EmbeddedBroker(broker).stop)
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(_connect(broker))


def _ports(settings: Settings) -> tuple[str, str]:
    from serial.tools.list_ports import comports

    from monitor.outputs.device_choice import parse_device

    # No port is opened: that resets a board, and may take it from a run.
    ports = {port.device: port.description for port in sorted(comports())}
    names = (f"serial:{port}" + f" ({about})" * (about != "n/a") for port, about in ports.items())
    listed = f"Serial ports: {', '.join(names)}." if ports else "No serial port was found."
    own = (choice := parse_device(settings.device, asked=False)) and choice.port
    if own and own not in ports and not Path(own).exists():
        return NOTE, f"The settings name {own}, which is not there. Plug it in. {listed}"
    return OK, listed


def _settings_file() -> tuple[str, str]:
    path = settings_path()
    return OK, f"Read from {path}" if path.exists() else f"None; they would be in {path}"


def _disk(folder: Path) -> tuple[str, str]:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        return PROBLEM, f"{folder} cannot be written: {error.strerror}. Choose another --out."
    hours = shutil.disk_usage(existing).free / 1e6 / _MB_PER_HOUR
    if hours < 1:
        return PROBLEM, f"{folder} has room for less than an hour. Free some space."
    return OK, f"{folder} has room for about {hours:,.0f} hours of an EPOC."


def _model(name: str) -> tuple[str, str]:
    from models.runtime import Model
    from monitor.words import EVIDENCE

    model = Model(name)
    return OK, f"{model.name} ({model.card.method}) answers; {EVIDENCE[model.card.evidence]}."


def _built_in_models() -> tuple[str, str]:
    from models.runtime import BUILT_IN, Model
    from monitor.words import EVIDENCE

    names = ", ".join(Model(name).name for name in BUILT_IN)
    return OK, f"Built in, and answering: {names}; {EVIDENCE['simulated']}."


def try_check(subject: str, check: Callable[[], tuple[str, str]]) -> Finding:
    """Return what a check finds, or what broke in it."""
    try:
        return Finding(subject, *check())
    except NotReadyError as reason:
        return Finding(subject, NOTE, str(reason))
    except ValueError as error:
        return Finding(subject, PROBLEM, str(error))
    except Exception as error:  # whatever is broken, the doctor's job is to say so
        cause = f"{type(error).__name__}: {last_line(error)}"
        cure = ADVICE_ON_LIBRARIES if isinstance(error, ImportError) else "Please report this."
        return Finding(subject, PROBLEM, f"{cause}. {cure}")


def examine(
    settings: Settings, models: list[str] | None, out: Path | None, broker: BrokerChoice
) -> Iterator[Finding]:
    """Run every check; one that fails does not stop the others."""
    chosen = models or settings.models or ()
    checks: list[tuple[str, Callable[[], tuple[str, str]]]] = [
        ("Settings", _settings_file),
        ("Libraries", check_libraries),
        ("Streams", lambda: _streams(settings)),
        ("Cortex", lambda: _cortex(settings)),
        ("Device", lambda: _ports(settings)),
        ("Broker", lambda: _broker(settings, broker)),
        ("Disk", lambda: _disk(settings.data_folder(out))),
        *(("Models", partial(_model, name)) for name in chosen),
        *([] if models else [("Models", _built_in_models)]),
    ]
    return (try_check(subject, check) for subject, check in checks)
