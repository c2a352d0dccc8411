"""All that a program can rely on, found by using the monitor as such a program would.

To add a release: PYTHONPATH=ITS_SOURCE python -P tests/released/surface.py > tests/released/X.txt
"""

import inspect
import json
import re
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import typer

import monitor
from monitor.cli import build_app

# The keys below these depend on the signal.
DATA_KEYED = {"faults", "changes", "channels", "band_power", "mean_uv"}


def flags(command=None, name="monitor"):
    command = command or typer.main.get_command(build_app())
    yield name
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{name} argument {number}" for number, _ in enumerate(arguments, start=1))
    for option in (each for each in command.params if each not in arguments):
        choices = re.search(r"<(.*\|.*)>", option.get_help_record(typer.Context(command))[0])
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{name} {flag}" + ("" if option.is_flag else " VALUE") + " ..." * option.multiple
            yield from (
                f"{name} {flag} {value}" for value in (choices[1].split("|") if choices else ())
            )
    for word, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{name} {word}")


def python_names():
    yield from (f"python {name}" for name in monitor.__all__ if hasattr(monitor, name))
    for name, parameter in inspect.signature(monitor.analyse).parameters.items():
        default = "required" if parameter.default is parameter.empty else repr(parameter.default)
        yield f"python analyse {name} {parameter.kind.name} {default}"


def fields(value, path):
    yield path
    if isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}[]")
    elif isinstance(value, dict) and path.rpartition(".")[2] not in DATA_KEYED:
        for key, item in value.items():
            yield from fields(item, f"{path}.{re.sub(r'^[A-Z]+[0-9]$', 'SITE', key)}")


def _command(words):
    return [sys.executable, "-m", "monitor", *words.split()]


def _printed(folder, words):
    done = subprocess.run(_command(words), cwd=folder, capture_output=True, text=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()] if "--json" in words else []


def bedside_fields(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    start = "start --board synthetic --json --no-report --patient P --out runs"
    for protocol in ("standard", "therapy --trials 6"):
        for message in _printed(folder, f"{start} --speed max --mqtt off --protocol {protocol}"):
            yield from fields(message, f"message {message['type']}")
    run = min(Path(folder).glob("runs/P/*"))
    for words in (f"inspect {run}", "history P --out runs", "doctor --mqtt off --out runs"):
        yield from fields(_printed(folder, f"{words} --json")[0], f"json {words.split()[0]}")
    command = _command(f"{start} --speed 8 --protocol free --duration 400 --listen {address}")
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as bed:
        watching = _command(f"watch --json --duration 60 --mqtt mqtt://{address}")
        with subprocess.Popen(watching, cwd=folder, stdout=subprocess.PIPE) as watch:
            for ward in map(json.loads, watch.stdout):
                yield from fields(ward, "json watch")
                if ward["beds"] and ward["beds"][0]["labels"]:
                    break
            watch.terminate()
            watch.stdout.read()
        bed.terminate()


def training_fields(folder):
    _printed(folder, "simulate --cohort cohort --people 8 --severity moderate")
    # A file that states no rate, so that there is a warning to see.
    (Path(folder) / "cohort/sim001.json").write_text('{"simulated": true}')
    for name, words in {
        "train": "--method som --out model.onnx",
        "evaluate": "--method logistic",
        "select channels": "--method som --size 3",
        "select features": "",
    }.items():
        (result,) = _printed(folder, f"{name} cohort/manifest.csv {words} --jobs 1 --json")
        yield from fields(result, f"json {name}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = {*flags(), *python_names(), *bedside_fields(scratch), *training_fields(scratch)}
    print("\n".join(sorted(found)))
