"""What level a light should have, and getting the chip there."""
