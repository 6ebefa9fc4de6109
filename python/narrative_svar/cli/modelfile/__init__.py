"""The TOML model file: reading one into a checked model, and writing one to start from."""
