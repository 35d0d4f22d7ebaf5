import sys
from pathlib import Path

# `python -m` puts the user's folder first, where a random.py would take the place of Python's own.
if Path(sys.path[0]) == Path.cwd():
    del sys.path[0]

from traffic_gdl.bringup.main import main

sys.exit(main())
