"""Results as HTML, figures and CSV."""
