import sys

from heatweave.cli import main

sys.exit(main())
