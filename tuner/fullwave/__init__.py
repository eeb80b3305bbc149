"""Microstrip filters against the field: full-wave runs, space mapping, design curves and calibration."""
