"""The ``monitor`` command. It imports little, so that --help is quick and children start fast."""

import gc
import os
import sys
from typing import Any, NoReturn

from acquisition.system import ADVICE_ON_LIBRARIES, capable_terminal
from monitor import __version__
from monitor.errors import RunError
from monitor.text import last_line, printable

_THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_PACKAGES = ("acquisition", "dsp", "models", "monitor", "protocol")
_TRAINING_LIBRARIES = ("torch", "sklearn", "onnx", "skl2onnx", "joblib", "scipy")
_HELP = """A bedside EEG monitor for stroke rehabilitation. A research tool, not a diagnosis.

\b
With a headset:     monitor start --board emotiv --patient P017
Without one:        monitor start --board synthetic
A plan for each:    monitor patient set P017 --side left --protocol therapy
Over the visits:    monitor history P017
If it will not go:  monitor doctor
"""


def build_app() -> Any:
    """Return the Typer application."""
    from typing import Annotated

    import typer

    from monitor.commands import COMMANDS, GROUPS
    from monitor.commands.sections import with_sections

    settings: dict[str, Any] = {
        "rich_markup_mode": None,
        "no_args_is_help": True,
        "pretty_exceptions_enable": False,
    }
    app = typer.Typer(
        help=_HELP,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        **settings,
    )
    for command in COMMANDS:
        function, kind = with_sections(command)
        app.command(cls=kind)(function)
    for title, (purpose, commands) in GROUPS.items():
        app.add_typer(group := typer.Typer(help=purpose, **settings), name=title)
        for name, command in commands.items():
            function, kind = with_sections(command)
            group.command(name, cls=kind)(function)

    def show_version(asked: bool) -> None:
        if asked:
            print(__version__)
            raise typer.Exit

    @app.callback()
    def options(
        version: Annotated[
            bool,
            typer.Option(
                "--version", callback=show_version, is_eager=True, help="Show the version."
            ),
        ] = False,
    ) -> None:
        pass

    return app


def _fail(message: object, status: int) -> NoReturn:
    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    """Run a command. Exit status: 0 done, 2 bad input or usage, 1 anything else."""
    # Our matrices are tiny: more threads would only spin, and could change the last digit.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    # At the usual threshold, collecting among what is being imported delays the start by a tenth.
    gc.set_threshold(20_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with capable_terminal():
            build_app()(prog_name="monitor")
    except SystemExit as done:
        if done.code == 130:  # Typer's status for Ctrl-C
            _fail("Interrupted.", 1)
        raise
    except KeyboardInterrupt:
        _fail("Interrupted.", 1)
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError)
        if absent and (error.name or "").partition(".")[0] in _TRAINING_LIBRARIES:
            _fail(
                "This command needs the training libraries. Install the monitor again with "
                "[train] after its name, as docs/install.md shows.",
                2,
            )
        _fail(f"A library does not load ({last_line(error)}). {ADVICE_ON_LIBRARIES}", 1)
    except ValueError as error:
        # Each package has its own kinds of ValueError, whose messages are written for the user.
        if type(error).__module__.partition(".")[0] not in _PACKAGES:
            raise
        _fail(error, 2)
    except RunError as error:
        _fail(error, 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(
            (
                f"{place}{error.strerror or error}. Check the path, its permissions and the free "
                "space."
            ),
            2 if place else 1,
        )
