"""The checks that `quality.find_flags` runs."""
