"""Chip models behind the real ports.

A model sees only transfers and timed edges. It is written from the datasheet and shares no
constants with its driver, so that it can disagree with it.
"""
