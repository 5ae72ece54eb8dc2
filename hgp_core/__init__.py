"""Hierarchical graph partitioning."""
