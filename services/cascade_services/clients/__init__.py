"""What `cascade send` and `cascade watch` talk through."""
