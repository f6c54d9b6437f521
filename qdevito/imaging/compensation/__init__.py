"""What Q compensation undoes, and what limits its gain."""
