"""How likely each candidate is: evidence, forests and calibration."""
