"""What tolerances do to a design: its yield, the causes of failure, centring, and trimming."""
