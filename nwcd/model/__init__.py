"""The types that every layer shares: scenes, NWP, winds, products and instruments."""
