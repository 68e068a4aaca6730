"""Recordings that are rows and columns, perhaps with a clock."""
