"""Each option is declared once. Its flag, its help, its entry in a docstring and its check all come from that."""
