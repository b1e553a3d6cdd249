"""Writing the Zarr store. docs/store.md describes its format and why a kill cannot tear it."""
