"""One run, live or replayed, from connecting to the summary and the report."""
