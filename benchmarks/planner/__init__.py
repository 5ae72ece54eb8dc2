"""The planner beside its last release, on generated snapshots."""
