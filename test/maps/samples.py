"""Small maps of our own, in each format."""

import math
import subprocess
from itertools import count
from pathlib import Path

import pytest


def netconvert(folder, nodes, edges, *options, connections="", name="own.net.xml"):
    """A network that SUMO itself builds. `nodes` are places by name, and `edges` the attributes of each."""
    program = Path(pytest.importorskip("sumo").SUMO_HOME, "bin", "netconvert")
    places = "".join(f'<node id="{key}" x="{x}" y="{y}" z="{z[0] if z else 0}"/>' for key, (x, y, *z) in nodes.items())
    (folder / "n.xml").write_text(f"<nodes>{places}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{edges}</edges>")
    (folder / "c.xml").write_text(f"<connections>{connections}</connections>")
    command = [program, "-n", "n.xml", "-e", "e.xml", "-x", "c.xml", "-o", name, "--offset.disable-normalization"]
    subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True)
    return folder / name


def sumo_crossing(folder, *options, main="", side="", **more):
    """A main road from west to east, and a side road from south to north. `main` and `side` are attributes."""
    arms = {"W": (-80, 0), "E": (80, 0), "S": (0, -50), "N": (0, 50)}
    kinds = dict.fromkeys("WE", f'priority="2" speed="12" {main}') | dict.fromkeys("SN", f'speed="8" {side}')
    edges = "".join(
        f'<edge id="{arm}_in" from="{arm}" to="C" {kind}/><edge id="{arm}_out" from="C" to="{arm}" {kind}/>'
        for arm, kind in kinds.items()
    )
    return netconvert(folder, {"C": (0, 0), **arms}, edges, *options, **more)


def lane(number, kind="driving", width='a="3.5"', inside=""):
    return f'<lane id="{number}" type="{kind}"><width sOffset="0" {width}/>{inside}</lane>'


def road(name, length, shape="<line/>", start=(0, 0, 0), left="", right="", inside="", attributes='junction="-1"'):
    x, y, heading = start
    return f"""
      <road id="{name}" length="{length}" {attributes}>{inside}
        <planView><geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="{length}">{shape}</geometry></planView>
        <lanes><laneSection s="0">
          <left>{left}</left><center><lane id="0" type="none"/></center><right>{right}</right>
        </laneSection></lanes>
      </road>"""


def opendrive(folder, *parts):
    path = folder / "own.xodr"
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<OpenDRIVE><header/>{"".join(parts)}\n</OpenDRIVE>\n'
    path.write_text(text, encoding="utf-8")
    return path


def opendrive_merge(folder, *, sign="", priority=""):
    """Road 1 from the west and road 2 from the south both lead to road 3, through junction 9."""
    to_junction = '<link><successor elementType="junction" elementId="9"/></link>'
    slow = '<type s="0" type="town"><speed max="36" unit="km/h"/></type>'
    linked = lane(-1, inside='<link><predecessor id="-1"/><successor id="-1"/></link>')

    def connecting(name, source, *geometry):
        links = f"""<link><predecessor elementType="road" elementId="{source}" contactPoint="end"/>
          <successor elementType="road" elementId="3" contactPoint="start"/></link>"""
        return road(name, *geometry, right=linked, inside=links, attributes='junction="9"')

    connections = "".join(
        f"""<connection id="{source}" incomingRoad="{source}" connectingRoad="{name}" contactPoint="start">
          <laneLink from="-1" to="-1"/></connection>"""
        for source, name in ((1, 4), (2, 5))
    )
    return opendrive(
        folder,
        road(1, 45, start=(-55, 0, 0), right=lane(-1), inside=to_junction + slow),
        road(2, 45, start=(0, -55, math.pi / 2), right=lane(-1), inside=to_junction + sign),
        road(3, 45, start=(10, 0, 0), right=lane(-1)),
        connecting(4, 1, 20, "<line/>", (-10, 0, 0)),
        connecting(5, 2, 5 * math.pi, '<arc curvature="-0.1"/>', (0, -10, math.pi / 2)),
        f'<junction id="9">{connections}{priority}</junction>',
    )


class Osm:
    """A Lanelet2 map in the making. With `near`, nodes have degrees, and else Autoware's local coordinates."""

    def __init__(self, near=None):
        self.near, self.ids, self.nodes, self.ways, self.elements = near, count(1000), {}, {}, []

    def lanelet(self, name, left, right, **tags):
        members = [("way", self.way(left), "left"), ("way", self.way(right), "right")]
        self.relation(name, members, **{"type": "lanelet", "subtype": "road", "location": "urban", **tags})

    def relation(self, name, members, **tags):
        listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
        self.elements.append(f'<relation id="{name}">{listed}{_tags(tags)}</relation>')

    def way(self, points, subtype="solid"):
        if (key := tuple(points)) not in self.ways:
            nodes = "".join(f'<nd ref="{self.node(point)}"/>' for point in points)
            self.ways[key] = next(self.ids)
            tags = _tags({"type": "line_thin", "subtype": subtype})
            self.elements.append(f'<way id="{self.ways[key]}">{nodes}{tags}</way>')
        return self.ways[key]

    def node(self, point):
        if point not in self.nodes:
            self.nodes[point], (x, y) = next(self.ids), point
            if self.near:
                lat, lon = self.near
                place = f'lat="{lat + y / 111_200}" lon="{lon + x / 111_500 / math.cos(math.radians(lat))}">'
            else:
                place = f'lat="" lon="">{_tags({"local_x": x, "local_y": y})}'
            self.elements.append(f'<node id="{self.nodes[point]}" {place}</node>')
        return self.nodes[point]

    def save(self, folder, head=""):
        (folder / "own.osm").write_text("\n".join([f"<osm>{head}", *self.elements, "</osm>"]), encoding="utf-8")
        return folder / "own.osm"


def along(y, start=0, end=60):
    return [(start, y), (end, y)]


def _tags(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
