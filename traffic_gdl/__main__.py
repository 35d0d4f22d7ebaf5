import sys

from traffic_gdl.cli.main import main

sys.exit(main())
