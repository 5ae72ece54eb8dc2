"""The door to the engines: checks what comes in, and what goes out. Import from `hgp_core`."""
