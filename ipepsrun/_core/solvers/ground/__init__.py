"""Ground states: cooled in imaginary time, and finished by the gradient of the energy."""
