"""Result folders and the files in them. Nothing here knows what a result means."""
