"""What there is to use: models and example data; and starting or checking a plugin."""
