"""What every command does: read its inputs, share out the work, and print the result."""
