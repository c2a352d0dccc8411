"""From the user's choices to what a pipeline is given, for a headset or a recording."""
