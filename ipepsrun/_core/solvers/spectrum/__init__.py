"""Spectra: the response of an equilibrium to a plane wave, with the error of that response."""
