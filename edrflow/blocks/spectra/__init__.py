"""Spectra over time."""
