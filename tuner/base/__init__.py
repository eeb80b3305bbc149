"""Errors, units, atomic files, results and tables: nothing about filters."""
