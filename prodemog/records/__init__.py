"""What is kept of fits and comparisons, and the tables and notices that follow from it."""
