"""Cloud mask, type, top and microphysics, from thresholds and the model's profiles."""

from nwcd.clouds.retrieval import Clouds, retrieve

__all__ = ["Clouds", "retrieve"]
