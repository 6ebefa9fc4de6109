"""What holds under every prior on rotations (Giacomini and Kitagawa 2021)."""
