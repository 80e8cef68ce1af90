"""Word aligners, their models, and symmetrisation."""
