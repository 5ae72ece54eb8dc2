"""Observes a Storm cluster, plans its placement, decides, and applies the plan."""
