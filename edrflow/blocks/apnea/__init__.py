"""Pauses in breathing."""
