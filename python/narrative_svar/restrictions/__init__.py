"""The restriction language, and its compilation to arrays."""
