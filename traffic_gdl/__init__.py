"""Gets automated vehicles through junctions, under traffic rules written in GDL."""

from pkgutil import extend_path

# The generated `traffic_gdl.msg` is built elsewhere than these sources.
__path__ = extend_path(__path__, __name__)
