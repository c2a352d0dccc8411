"""``monitor doctor`` and ``monitor inspect``."""

from json import dumps
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from monitor.commands import options as opt


def doctor(
    model: opt.Models = None,
    out: opt.Out = None,
    mqtt: opt.Mqtt = None,
    listen: opt.Listen = None,
    json: opt.Json = False,
) -> None:
    """Check this computer, and say what to do about each problem."""
    from monitor.config import Config
    from monitor.doctor import PROBLEM, examine

    findings = []
    for finding in examine(Config(), model, out, mqtt, listen):
        findings.append(finding)
        if not json:
            opt.show(f"{finding.state:8}{finding.subject:10}{finding.text}")
    if json:
        print(dumps([finding._asdict() for finding in findings]))
    if any(finding.state == PROBLEM for finding in findings):
        raise Exit(1)


def inspect(
    recording: Annotated[
        Path, Argument(metavar="FILE", help="A CSV, EDF or BDF file, or a run's folder.")
    ],
    rate: opt.Rate = None,
    channels: opt.Channels = None,
    json: opt.Json = False,
) -> None:
    """Show what the monitor finds in a recording."""
    from acquisition.formats import open_recording
    from acquisition.formats.overview import overview
    from monitor.analysis.choices import read_options
    from monitor.text import clock

    found = overview(open_recording(recording, read_options(rate, channels)))
    if json:
        print(dumps(found, allow_nan=False))
        return
    opt.show(f"Format    {found['format']}")
    opt.show(
        f"Length    {clock(found['n_samples'] / found['sfreq'])} ({found['n_samples']} samples at "
        f"{found['sfreq']:g} Hz, {found['gaps']} gaps)"
    )
    opt.show(f"Cues      {', '.join(found['cues']) or 'none'}")
    opt.show(f"Channels  {len(found['channels'])}, with their means:")
    for site, mean in found["mean_uv"].items():
        opt.show(f"  {site:6}{'no values' if mean is None else f'{mean:10.2f} µV'}")
    for warning in found["warnings"]:
        opt.show(f"Warning: {warning}")
