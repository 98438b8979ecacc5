"""File formats, read into plain data that knows nothing of markets."""
