"""From an equation to compiled loops."""
