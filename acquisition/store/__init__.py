"""Writing a run folder, and the records that describe it."""
