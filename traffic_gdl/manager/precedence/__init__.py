"""Who goes first wherever two paths touch, in an order that is free of deadlock."""
