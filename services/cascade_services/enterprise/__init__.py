"""The enterprise service: facts in, plans out."""
