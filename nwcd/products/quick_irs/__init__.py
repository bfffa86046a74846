"""Quick-IRS: images from infrared spectra."""
