"""Which tensor is where, and which sites are neighbours."""
