"""From a device tree to the config keys of its backlights, and the changes that free their pins."""
