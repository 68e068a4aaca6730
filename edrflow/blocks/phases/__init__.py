"""Phases of waves and events, and how well they keep in step."""
