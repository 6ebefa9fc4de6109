"""Linear DSGE models, and the narrative DSGE-VAR (Drautzburg)."""
