"""Flags in sections: one argument for the command, and one heading in its ``--help``."""

import inspect
from collections import defaultdict
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

from typer.core import TyperCommand, TyperOption


def with_sections(command: Callable[..., None]) -> tuple[Callable[..., None], type[TyperCommand]]:
    """Give Typer each field of a dataclass argument as a flag, under that class's docstring."""
    parameters: list[inspect.Parameter] = []
    sections: dict[str, tuple[Callable[..., object], list[str]]] = {}
    headings: dict[str | None, str] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        section = parameter.annotation
        if isinstance(section, type) and is_dataclass(section):
            flags = inspect.signature(section).parameters
            parameters += flags.values()
            sections[name] = (section, list(flags))
            headings |= dict.fromkeys(flags, str(section.__doc__).rstrip("."))
        else:
            parameters.append(parameter)

    @wraps(command)
    def flat(**values: object) -> None:
        for name, (section, flags) in sections.items():
            values[name] = section(**{flag: values.pop(flag) for flag in flags})
        command(**values)

    keywords = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    flat.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in parameters}

    class Sectioned(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            rows = defaultdict(list)
            for each in self.get_params(ctx):
                usual = "Options" if isinstance(each, TyperOption) else "Arguments"
                if row := each.get_help_record(ctx):
                    rows[headings.get(each.name, usual)].append(row)
            for heading, own in rows.items():
                with formatter.section(heading):
                    formatter.write_dl(own)

    return flat, Sectioned
