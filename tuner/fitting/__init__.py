"""A design's values, parasitics and Q from measurements, each with its uncertainty."""
