"""The nodes that exist only in a simulated run, and the faults that such a run puts around the product's nodes."""
