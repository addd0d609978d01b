"""A small age-structured assessment of a short-lived pelagic stock. See docs/models.md."""
