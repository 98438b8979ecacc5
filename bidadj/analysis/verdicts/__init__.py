"""What those measurements show."""
