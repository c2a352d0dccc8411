"""The self-test's run: the real commands, on a simulated patient, apart from all else."""

import asyncio
import json
import os
import secrets
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from acquisition.liblsl import LOOPBACK_CONFIG
from acquisition.store.run_folder import RunFolder
from acquisition.system import CHILD_FLAGS, monotonic
from dsp.units import SFREQ
from monitor.doctor import NOTE, OK, PROBLEM, Finding, try_check
from monitor.messages.envelope import TOPIC_ROOT, decode
from monitor.messages.public import Message, Status, Summary
from monitor.outputs.background import Background

# The model answers after 15 s of clean signal.
_RUN_S, _LIMIT_S = 22, 55.0
_HOST, _PATIENT = "127.0.0.1", "self-test"


@dataclass
class _Outcome:
    """``heard`` holds the type of each message that reached the subscriber."""

    folder: Path
    messages: list[Message]
    heard: list[str]
    complaint: str


def _environment(folder: Path) -> dict[str, str]:
    """No setting or credential of the site's, and an LSL session that no real monitor can see."""
    settings, lsl = folder / "config.toml", folder / "lsl.cfg"
    settings.write_text("")
    lsl.write_text(LOOPBACK_CONFIG.replace("[lab]", f"[lab]\nSessionID = {secrets.token_hex(8)}"))
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("MONITOR_", "EMOTIV_"))}
    return kept | {"MONITOR_CONFIG": str(settings), "LSLAPICFG": str(lsl), "PYTHONUTF8": "1"}


@contextmanager
def _command(
    folder: Path, environment: dict[str, str], *words: str
) -> Iterator["subprocess.Popen[bytes]"]:
    name = words[0]
    with (folder / f"{name}.out").open("wb") as out, (folder / f"{name}.err").open("wb") as err:
        process = subprocess.Popen(
            [sys.executable, "-m", "monitor", *words],
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            cwd=folder,
            env=environment,
            creationflags=CHILD_FLAGS,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


async def _subscribe(port: int, heard: list[str]) -> None:
    with suppress(ImportError):  # the check of the libraries tells of that
        import aiomqtt

        while True:
            with suppress(aiomqtt.MqttError):
                async with aiomqtt.Client(_HOST, port, identifier="selftest") as client:
                    await client.subscribe(f"{TOPIC_ROOT}/#", qos=1)
                    async for message in client.messages:
                        heard.append(json.loads(message.payload)["type"])
            await asyncio.sleep(0.3)


def _complaint(folder: Path) -> str:
    """Return the last words of whichever command failed."""
    for name in ("start", "simulate"):
        lines = (folder / f"{name}.err").read_text("utf-8", "replace").splitlines()
        if any(line.startswith(("Error:", "Traceback")) for line in lines):
            return lines[-1]
    return ""


def _run(folder: Path, stop: threading.Event) -> _Outcome:
    with socket.create_server((_HOST, 0)) as probe:
        port = probe.getsockname()[1]
    heard: list[str] = []
    command, give_up = partial(_command, folder, _environment(folder)), monotonic() + _LIMIT_S
    start = f"start --board emotiv --json --duration {_RUN_S} --listen {_HOST}:{port} --out ."
    with ExitStack() as stack:
        stack.callback(Background(_subscribe(port, heard), "mqtt", lambda *_: None).stop, 0.2)
        sender = stack.enter_context(command("simulate"))
        monitor = stack.enter_context(command(*start.split(), "--patient", _PATIENT))
        while monitor.poll() is None and not sender.poll() and monotonic() < give_up:
            if stop.wait(0.1):
                break
    lines = (folder / "start.out").read_bytes().splitlines()
    messages = [timed.message for timed in map(decode, lines) if timed]
    return _Outcome(folder, messages, heard, _complaint(folder))


def _why_it_failed(outcome: _Outcome) -> Finding:
    states = {each.state for each in outcome.messages if isinstance(each, Status)}
    if not outcome.complaint and states == {"waiting"}:
        return Finding("Stream", PROBLEM, "No LSL stream came. Allow Python in the firewall.")
    cause = f"It crashed, or did not end within {_LIMIT_S:g} s."
    return Finding("Run", PROBLEM, outcome.complaint or cause)


def _acquisition(outcome: _Outcome, summary: Summary) -> tuple[str, str]:
    wanted = _RUN_S * SFREQ
    counts = f"{summary.n_samples} of {wanted} samples, {summary.gaps} gaps"
    if summary.n_samples != wanted or summary.gaps or summary.overruns:
        return PROBLEM, f"{counts}, {summary.overruns} overruns. {outcome.complaint}".strip()
    statuses = (each for each in outcome.messages if isinstance(each, Status))
    if any(each.state == "stalled" or "stale" in each.blocked_by for each in statuses):
        return NOTE, f"{counts}, but some came too late for triggers. Close other programs."
    return OK, f"Its process read {counts}, all in time."


def _disk(outcome: _Outcome, summary: Summary) -> tuple[str, str]:
    run = RunFolder(outcome.folder / str(summary.folder))
    n_saved = len(run.eeg.read_bytes().splitlines()) - 1
    if n_saved != summary.n_samples:
        return PROBLEM, f"{n_saved} of {summary.n_samples} samples were saved. Free some space."
    return OK, "Every sample was saved in the data folder's place, and read back."


def _broker(outcome: _Outcome, _: Summary) -> tuple[str, str]:
    if {"status", "classification", "summary"} <= set(outcome.heard):
        return OK, f"A subscriber got {len(outcome.heard)} messages through the embedded broker."
    return PROBLEM, (
        f"A subscriber got {len(outcome.heard)} messages, and not the last. Allow Python in the "
        "firewall, or use Mosquitto."
    )


def _model(_: _Outcome, summary: Summary) -> tuple[str, str]:
    answer = summary.classification[0]
    if answer.label is None:
        return PROBLEM, f"{answer.model} gave no answer: {answer.reason}."
    return OK, f"{answer.model} answered."


def _report(outcome: _Outcome, summary: Summary) -> tuple[str, str]:
    path = RunFolder(outcome.folder / str(summary.folder)).report
    if path.exists() and b"<svg" in path.read_bytes():
        return OK, "It was written, with its figures."
    return PROBLEM, outcome.complaint or "It was not written in time. Try once more."


_AFTER_THE_STREAM = {
    "Signal": _acquisition,
    "Disk": _disk,
    "Broker": _broker,
    "Model": _model,
    "Report": _report,
}


def trial_run(folder: Path, stop: threading.Event) -> list[Finding]:
    """Run ``monitor simulate`` into ``monitor start`` in this folder, and judge each part."""
    try:
        outcome = _run(folder, stop)
    except OSError as error:
        return [Finding("Run", PROBLEM, f"It could not be started: {error}.")]
    summary = next((each for each in outcome.messages if isinstance(each, Summary)), None)
    if summary is None or not summary.n_samples:
        untested = ", ".join(_AFTER_THE_STREAM).lower()
        return [_why_it_failed(outcome), Finding("Run", NOTE, f"Not tested: {untested}.")]
    stream = Finding("Stream", OK, "An LSL stream like EmotivPRO's was sent, found and read.")
    checks = _AFTER_THE_STREAM.items()
    return [stream, *(try_check(name, partial(check, outcome, summary)) for name, check in checks)]
