"""Simulation-based calibration of `var.sample`. Run `make calibration`."""
