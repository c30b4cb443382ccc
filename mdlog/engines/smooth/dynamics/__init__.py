"""Each model's equations of motion, split into maps that can be applied exactly or symmetrically."""
