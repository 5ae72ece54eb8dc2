"""From measured windows to a profile, and from a profile to the traffic to plan for."""
