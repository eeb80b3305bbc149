"""Does it meet its mask? The worst point of each band, for a circuit or a measurement."""
