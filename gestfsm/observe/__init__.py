"""What was heard, on its way to a score matrix."""
