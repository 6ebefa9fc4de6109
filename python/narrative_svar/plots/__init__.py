"""Figures. Results import this package only when they draw, because matplotlib loads slowly."""
