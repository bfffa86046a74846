"""Wind, divergence and vorticity by layer."""
