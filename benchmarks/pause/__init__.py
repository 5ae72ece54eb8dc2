"""How long a move pauses a topology, and whether it loses tuples."""
