"""A search with no slots: it changes the order of batches and transfers, and an LP sizes and times them."""
