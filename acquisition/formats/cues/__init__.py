"""From the events of a recording, wherever they are kept, to the cues that the monitor knows."""
