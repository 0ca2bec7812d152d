"""From times as they are written to a regular series in UTC."""
