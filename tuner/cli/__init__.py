"""Arguments in, tables out; no engineering."""
