"""LC ladders of every type and response, from a specification with technology = "lumped" and no resonator."""
