"""The manager's side of the negotiation, with vehicles and with the traffic authority."""
