"""How far a row can be believed."""
