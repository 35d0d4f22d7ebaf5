import sys

from traffic_gdl.ros.main import main

sys.exit(main())
