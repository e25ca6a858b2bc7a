"""A module for each problem: its `encode` command, and how `decode` writes its answer."""
