"""The study of what strategic firms would do."""
