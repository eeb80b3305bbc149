"""The worst point of a band; goals; local and global search."""
