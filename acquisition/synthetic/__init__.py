"""A simulated EPOC patient, and ways to play or store one."""
