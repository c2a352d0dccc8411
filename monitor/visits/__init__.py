"""Stored runs read back: their results, and a patient's history."""
