"""Building the files in ``models/data``. This package needs the ``train`` extra."""
