"""What a run starts from, and the gates that move it."""
