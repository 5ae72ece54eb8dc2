"""Checks the caller's input and the engines' answers. Import from `hgp_core`."""
