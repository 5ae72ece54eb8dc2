"""What the task hook costs a tuple."""
