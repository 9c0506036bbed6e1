"""Arrays, factorisations, threads and errors. Nothing here knows of lattices."""
