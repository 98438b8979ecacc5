"""What each generator is paid for its allocation."""
