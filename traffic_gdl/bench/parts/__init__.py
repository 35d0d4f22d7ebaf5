"""What `traffic-gdl bench` measures, one module for each kind of figure."""
