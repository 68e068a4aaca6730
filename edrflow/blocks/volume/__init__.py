"""Breath depth and tidal volume."""
