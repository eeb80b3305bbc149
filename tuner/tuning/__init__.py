"""Moving a design's values until it meets its mask: goals, and local and global search."""
