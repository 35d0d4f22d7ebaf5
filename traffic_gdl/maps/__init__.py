"""Other people's map formats, as roads."""

from traffic_gdl.maps.lanes import Lane, Stretch
from traffic_gdl.maps.loading import Map, load

__all__ = ["Lane", "Map", "Stretch", "load"]
