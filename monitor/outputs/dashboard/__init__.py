"""The terminal dashboard. Every colour is doubled by a word or a mark."""
