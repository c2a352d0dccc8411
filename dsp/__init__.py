"""Signal processing. Arrays in, arrays out: no clock, thread, file or socket.

Signals have shape (n_channels, n_times) and are in microvolts.
"""
