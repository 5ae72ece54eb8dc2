"""How well a topology runs from its first tuple."""
