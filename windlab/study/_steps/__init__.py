"""The steps that `_table` lists, and the functions that they call."""
