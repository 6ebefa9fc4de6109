"""Times the library beside NumPy. Run `make bench`."""
