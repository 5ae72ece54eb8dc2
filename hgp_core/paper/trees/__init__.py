"""Trees that stand in for the graph, so that a dynamic program can run on them."""
