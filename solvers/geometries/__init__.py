"""Distance generating functions φ, each with its exact step."""
