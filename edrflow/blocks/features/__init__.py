"""What breathing changes from beat to beat."""
