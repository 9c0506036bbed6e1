"""What is measured on a contracted state."""
