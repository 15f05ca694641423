"""`python -m ptcbf_ros` is the `ptcbf` command."""

import sys

from ptcbf_ros.cli import main

sys.exit(main())
