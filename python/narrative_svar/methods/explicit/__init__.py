"""Explicit priors on the structural equations (Baumeister and Hamilton 2015)."""
