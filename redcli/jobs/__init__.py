"""What each command does with one file. Nothing here prints."""
