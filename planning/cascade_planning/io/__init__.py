"""Reading and writing cases and plans."""
