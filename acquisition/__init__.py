"""Boards, the acquisition process, the ring buffer, and reading and writing recordings."""
