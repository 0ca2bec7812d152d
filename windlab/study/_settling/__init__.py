"""The results that an analyst's notebooks settle, and their way to the others."""
