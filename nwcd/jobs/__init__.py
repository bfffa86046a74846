"""One short function a job: read, compute, write. Internal."""
