"""Birth orders, parities and indirect estimates of fertility."""
