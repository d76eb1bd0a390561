"""The exhibits of the page: leads, outages, and why the rent fell short."""
