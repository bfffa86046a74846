"""The built-in cloud products: CMA, CT, CTTH and CMIC."""
