"""traffic-gdl replay"""

from traffic_gdl.cli.common import Commands


def add_commands(commands: Commands) -> None:
    pass
