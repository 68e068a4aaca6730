"""Rates from spectra, waves and events."""
