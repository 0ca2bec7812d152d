"""From executed chapters to the report: its summary, checks, page, PDF and exports."""
