"""What is derived from whole tables of rows."""
