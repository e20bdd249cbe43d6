"""The board around a chip, and the datasheets' design equations."""
