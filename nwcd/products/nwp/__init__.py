"""The slot's model atmosphere."""
