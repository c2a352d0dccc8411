"""Decoding imagined hand movement, with a decoder for each patient. It needs only numpy."""
