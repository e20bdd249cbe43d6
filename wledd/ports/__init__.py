"""The kernel interfaces through which a driver reaches its chip."""
