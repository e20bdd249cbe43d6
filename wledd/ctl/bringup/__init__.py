"""The tools for bringing a board up. Unlike the everyday commands, they may be slow to start."""
