"""Compiling, threads and atomic files."""
