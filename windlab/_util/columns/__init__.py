"""What the name of a column says: the one parser, for files and for DataFrames."""
