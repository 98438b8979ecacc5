"""What firms did offer, beside their true costs."""
