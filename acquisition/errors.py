"""Errors whose message is written for the user: the cause, then the cure."""


class RecordingError(ValueError):
    """A file or run folder cannot be read or written."""


class BoardError(ValueError):
    """A board cannot be used, and waiting will not help."""


class NotReadyError(Exception):
    """A board has nothing to give yet; the message says what would help."""


class InUseError(NotReadyError):
    """Another run on this computer is reading the only headset that there is."""
