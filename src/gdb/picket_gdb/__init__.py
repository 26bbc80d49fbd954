"""Picket's commands for gdb. They read the target's memory, and need no debug information."""
