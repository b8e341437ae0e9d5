"""Fixed points, transitions and phase diagrams. No equation is typed here."""
