"""The reduced-form model, from which each method of identification starts."""
