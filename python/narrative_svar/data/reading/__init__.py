"""A user's file, as it was saved, turned into a table of numbers with dates as its index."""

from .reader import read_data

__all__ = ["read_data"]
