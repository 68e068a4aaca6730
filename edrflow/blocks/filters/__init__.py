"""Filtering and resampling."""
