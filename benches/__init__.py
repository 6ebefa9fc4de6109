"""Times the library beside NumPy, tsecon and a floor. Run `make bench`."""
