"""Results as netCDF files. docs/saving.md defines the format, which every later release reads."""

from .registry import load, save

__all__ = ["load", "save"]
