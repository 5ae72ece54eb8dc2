"""Example topologies, written with streamparse."""
