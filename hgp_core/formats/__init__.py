"""The files that hgp reads and writes: graphs, demands, hierarchies and placements."""
