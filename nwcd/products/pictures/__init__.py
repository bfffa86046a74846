"""The status page's pictures."""
