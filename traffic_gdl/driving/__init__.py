"""Path following, and the gate that every command passes."""
