"""A whole study: its visits gathered, tabled, and asked four questions."""
