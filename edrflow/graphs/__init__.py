"""Graph files to checked graphs."""
