"""The local, live page of `tuner open`."""
