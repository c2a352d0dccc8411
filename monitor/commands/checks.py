"""``monitor doctor`` and ``monitor inspect``."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.commands import options as opt
from monitor.commands.run_flags import Login, Reading
from monitor.errors import UsageError
from monitor.text import clock, show, tell


def doctor(
    *,
    self_test: Annotated[
        bool,
        Option(
            "--self-test",
            help="Try every part in a simulated run of under a minute, for a bug report.",
        ),
    ] = False,
    model: opt.Models = None,
    out: opt.Out = None,
    mqtt: opt.Mqtt = None,
    listen: opt.Listen = None,
    json: opt.Json = False,
    login: Login,
) -> None:
    """Check this computer, and say what to do about each problem."""
    from monitor.destination import BrokerChoice
    from monitor.doctor import PROBLEM, Finding, examine
    from monitor.settings import load_settings
    from protocol.records import to_json

    settings, broker, findings = load_settings(), login.at(mqtt, listen), []
    if self_test and (model or broker != BrokerChoice()):
        raise UsageError(
            "The self-test uses its own broker and model. To check yours, leave out --self-test."
        )
    found: Iterable[Finding]
    if self_test:
        from monitor.self_test import run_self_test

        tell("The self-test takes under a minute.")
        found = run_self_test(
            settings.data_folder(out), settings.translation(None), attended=not json
        )
        if not json:
            show("For a bug report, copy the lines below. They hold no patient code or password.")
    else:
        found = examine(settings, model, out, broker)
    for finding in found:
        findings.append(finding)
        if not json:
            show(f"{finding.state:8}{finding.subject:10}{finding.text}")
    if json:
        print(to_json(findings))
    if any(finding.state == PROBLEM for finding in findings):
        raise Exit(1)


def inspect(
    recording: Annotated[Path, Argument(metavar="FILE", help=opt.RECORDING_HELP)],
    reading: Reading,
    json: opt.Json = False,
) -> None:
    """Show what the monitor finds in a recording."""
    from acquisition.formats import open_recording
    from acquisition.formats.overview import overview
    from protocol.records import to_json

    found = overview(open_recording(recording, reading.options()))
    if json:
        print(to_json(found))
        return
    show(f"Format    {found.format}")
    show(
        f"Length    {clock(found.n_samples / found.sfreq)} ({found.n_samples} samples at "
        f"{found.sfreq:g} Hz, {found.gaps} gaps)"
    )
    show(f"Cues      {', '.join(found.cues) or 'none'}")
    show(f"Channels  {len(found.channels)}, with their means:")
    for site, mean in found.mean_uv.items():
        show(f"  {site:6}{'no values' if mean is None else f'{mean:10.2f} µV'}")
    for warning in found.warnings:
        show(f"Warning: {warning}")
