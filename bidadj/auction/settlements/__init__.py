"""The rules for who is paid what."""
