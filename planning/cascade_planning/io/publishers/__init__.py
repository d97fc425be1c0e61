"""Tax, tariff and exchange-rate files as their publishers ship them."""
