"""The typed contract: what leaves the monitor, what stays inside it, and what the operator asks."""
