"""Semi-Lagrangian semi-implicit atmosphere models."""
