"""The images and clouds around a region, from which its forecasts take what flows in."""
