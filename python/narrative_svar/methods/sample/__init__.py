"""The posterior under a prior on rotations (Antolín-Díaz and Rubio-Ramírez 2018)."""
