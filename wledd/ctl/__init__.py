"""wledctl. The everyday commands import neither asyncio nor the daemon's code."""
