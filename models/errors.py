"""The error whose message is written for the user: the cause, then the cure."""


class ModelError(ValueError):
    """A model, or the data to train one, cannot be used."""
