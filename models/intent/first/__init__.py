"""Decoders of format 1 and 2 score one window for three classes. They serve, but none is made."""
