"""The worked examples, and what is drawn of them."""
