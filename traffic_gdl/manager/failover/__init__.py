"""How one manager comes after another: the journal, and the etiquette between them."""
