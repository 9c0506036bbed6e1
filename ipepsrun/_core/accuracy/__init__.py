"""How far a row can be from the exact values, and whether it is trusted."""
