"""Errors whose message is written for the user: the cause, then the cure."""


class UsageError(ValueError):
    """An option, a setting or a destination cannot be used."""


class RunError(Exception):
    """A run ended early through no fault of the user's."""
