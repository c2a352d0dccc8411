"""Training, validation and selection. This package needs the ``train`` extra."""
