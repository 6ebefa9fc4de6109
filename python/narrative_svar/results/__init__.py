"""Labelled draws, and all that follows from them."""
