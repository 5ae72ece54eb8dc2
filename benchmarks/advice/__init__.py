"""How well advice foresees a peak and a saving."""
