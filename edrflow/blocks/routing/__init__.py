"""Choosing and joining channels."""
