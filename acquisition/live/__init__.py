"""The acquisition process: from a board to the ring buffer and to eeg.csv."""
