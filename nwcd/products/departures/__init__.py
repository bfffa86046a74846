"""Observed minus simulated by channel, and the alarm for a channel that drifts."""
