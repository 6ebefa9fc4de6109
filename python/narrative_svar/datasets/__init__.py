"""Data that ships with the package, and research data that it downloads."""

from ._embedded import us_macro
from ._research import fetch

__all__ = ["fetch", "us_macro"]
