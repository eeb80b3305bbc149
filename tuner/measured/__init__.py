"""Measurements: checking, fitting, retuning and extraction."""
