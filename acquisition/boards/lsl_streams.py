"""What an LSL stream says of itself."""

from typing import Any


def describe(stream: Any) -> str:
    """Name a stream for the person who must choose one."""
    return f"'{stream.name()}' (id {stream.source_id() or 'none'}, on {stream.hostname()})"


def identity(stream: Any) -> tuple[str, ...]:
    """Return what must be the same for another stream to be the same patient's."""
    return (stream.source_id(), stream.hostname())


def headset_key(stream: Any) -> str:
    """Return what a claim goes by. EmotivPRO's id is Cortex's too; other sessions are apart."""
    own = stream.source_id() or f"{stream.name()} on {stream.hostname()}"
    return own if stream.session_id() == "default" else f"{own} in {stream.session_id()}"


def is_eeg(stream: Any) -> bool:
    """Go by its type."""
    return stream.type().lower() in ("eeg", "signal")


def of_channels(details: Any, *fields: str) -> list[str]:
    """Return the first of these fields that each channel has, or empty texts.

    It reads the XML, since pylsl's own helper prints to standard output when unsure.
    """
    values = []
    channel = details.desc().child("channels").child("channel")
    while not channel.empty():
        values.append(next(filter(None, map(channel.child_value, fields)), ""))
        channel = channel.next_sibling("channel")
    return values if len(values) == details.channel_count() else [""] * details.channel_count()
