"""The families of random runs that calibration_cases.py lists."""
