"""Other people's map formats, as roads."""

from traffic_gdl.maps.lanes import Stretch
from traffic_gdl.maps.loading import SPACING, Crop, Map, load

__all__ = ["SPACING", "Crop", "Map", "Stretch", "load"]
