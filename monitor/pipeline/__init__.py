"""Samples and cues in, messages out. It has no clock, so any chunking gives the same result."""
