"""Steering a running topology's acks. Nothing is paused or restarted for that."""
