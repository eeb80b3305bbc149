"""From a built unit's measurement to what to trim."""
