"""What each column is, and its values in standard units."""
