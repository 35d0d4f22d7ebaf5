# A vehicle, as far as the rules know it.
string vehicle
string destination
string size     # the GDL symbol of its size, as in (size ?v ?s)
string kind     # as in (kind ?v ?k)
bool emergency  # true only if its claim is authorised
string role     # its GDL symbol: its name if the rules mention that, and else one such as vehicle1
string[] via    # the waypoints that its next plan has to pass, in this order
