"""Networks with delays but no code: read from files, or generated."""
