"""Recordings in, results out. A library is imported only by the reader or writer that needs it."""
