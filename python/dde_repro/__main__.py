"""``python -m dde_repro`` is the ``repro`` command."""

import sys

from ._command import main

sys.exit(main())
