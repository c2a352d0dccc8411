"""MQTT: where the broker is, the embedded one, publishing, and listening to a ward."""
