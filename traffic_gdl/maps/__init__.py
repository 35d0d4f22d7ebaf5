"""Other people's map formats, as roads."""
