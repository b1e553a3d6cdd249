"""Users' rules, steps, geometries and systems, made into parts of a run."""
