"""Cloud mask, type, top and microphysics, from radiances simulated with the model's profiles."""

from nwcd.clouds.retrieval import Clouds, retrieve

__all__ = ["Clouds", "retrieve"]
