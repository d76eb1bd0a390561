"""The exhibits of the page."""
