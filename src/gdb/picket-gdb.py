"""In gdb, `source` this file for the `picket` commands. `help picket` lists them."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))

from picket_gdb import commands

commands.register()
