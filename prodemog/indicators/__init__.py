"""Data as they are read, and their standard indicators."""
