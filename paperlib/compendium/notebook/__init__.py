"""What a study's notebook calls."""
