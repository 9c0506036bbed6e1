"""The numerical core, piece by piece, against plain and independent calculations."""
