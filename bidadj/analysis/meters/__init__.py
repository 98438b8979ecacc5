"""What is measured as a run's blocks go by."""
