"""What the first release offered and stored. `python -m tests.released.record` fills data/."""
