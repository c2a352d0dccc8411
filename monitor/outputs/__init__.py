"""The screen, the lines of text, MQTT and the run folder. Each only takes messages."""
