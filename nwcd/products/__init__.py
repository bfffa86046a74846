"""One package a product: its declaration, and its jobs, which read, compute and write."""
