"""``monitor reference``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.commands.run_flags import Reading
from monitor.errors import UsageError
from monitor.text import show, tell


def reference(
    volunteers: Annotated[
        Path,
        Argument(
            metavar="MANIFEST|FOLDER",
            help="A CSV with the columns file and person, a BIDS folder, or a folder of runs.",
        ),
    ],
    out: Annotated[Path, Option(metavar="FILE.json", help="Where to write it.")] = Path(
        "healthy.json"
    ),
    name: Annotated[
        str | None, Option(metavar="TEXT", help="What reports call it. [default: the file's name]")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Build a healthy range from your own volunteers.

    Everyone counts as healthy, unless a label, a group or notes say otherwise. Use the file with
    --reference, or with the setting reference.
    """
    from acquisition.store.files import replace_file
    from models.reference import read_reference
    from models.training.site_reference import build_site_reference
    from monitor.progress import track

    if out.suffix.lower() != ".json" or not out.absolute().parent.is_dir():
        raise UsageError(f"{out} must end in .json, and its folder must exist. Change --out.")
    if out.exists():
        try:
            read_reference(out)
        except ValueError:
            raise UsageError(f"{out} exists, and is no healthy reference. Change --out.") from None
    read = reading.options()
    built, notes = build_site_reference(volunteers, out.stem if name is None else name, read, track)
    replace_file(out, built.to_json())
    for note in notes:
        tell(f"Note: {note}")
    tell(f"The healthy range of {built.n_people} people is written. Use it with --reference.")
    show(out)
