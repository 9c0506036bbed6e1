"""What is read off a contracted state."""
