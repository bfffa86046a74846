"""The task manager: decides what is ready, runs it and reports health. Internal."""
