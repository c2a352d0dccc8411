"""A run from start to end: its setup, its loop, and its outputs other than dashboard and MQTT."""
