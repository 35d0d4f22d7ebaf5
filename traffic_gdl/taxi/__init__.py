"""A taxi on a grid, with the same decision agent as the vehicles on the road."""
