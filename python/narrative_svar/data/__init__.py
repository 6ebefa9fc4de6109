"""The user's table, checked and turned into the two sides of a regression."""
