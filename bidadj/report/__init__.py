"""What all results share: how they are read, printed, drawn, compared and put on a page."""
