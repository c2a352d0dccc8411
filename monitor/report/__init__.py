"""Offline HTML pages: one run, one patient's visits, and one evaluation."""
