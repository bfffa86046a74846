"""The winds against sondes, and the totals of each month."""
