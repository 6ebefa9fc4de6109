"""Figures. Only `panels` is imported before one is drawn, because matplotlib loads slowly."""
