"""Path selection: one algorithm a file."""
