"""Compressed files, read and written through the image's command-line tools."""
