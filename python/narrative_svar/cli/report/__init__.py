"""What `narrative-svar run` writes: a page, figures, tables and the saved result."""
