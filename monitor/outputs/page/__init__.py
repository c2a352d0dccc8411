"""The patient's own screen: a page on loopback that shows the cues, and says what it drew."""
