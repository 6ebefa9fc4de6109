"""Local projections with an instrument, plain or powered by innovations."""
