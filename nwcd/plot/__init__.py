"""Pictures of the products. Internal."""
