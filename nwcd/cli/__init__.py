"""The nwcd command: parses arguments and prints results. Internal."""
