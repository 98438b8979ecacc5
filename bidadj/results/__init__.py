"""What the public functions return: a summary, DataFrames, figures, and a notebook's display."""
