"""What a therapy's results amount to, worked out and worded once for the screen and the pages."""
