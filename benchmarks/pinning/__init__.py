"""Throughput and latency unpinned, pinned at random and pinned by plan."""
