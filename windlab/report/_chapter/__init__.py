"""A chapter's notebook, and all that it calls."""
