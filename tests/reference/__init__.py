"""Slow, plain NumPy twins, written from the paper. They import nothing from the package."""
