"""Running the chapters of one site or of many, and the output folder."""
