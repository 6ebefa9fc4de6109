"""From restrictions to weighted draws."""
