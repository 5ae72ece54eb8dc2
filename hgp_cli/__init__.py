"""The `hgp` command: parses, calls, prints."""
