"""site.yml: its schema, the files that it names, and editing it."""
