"""From a `[cluster]` table to checked settings. Nothing here starts anything."""
