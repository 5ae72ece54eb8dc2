"""hgp against Storm's own schedulers, on real clusters. See docs/schedulers.md."""
