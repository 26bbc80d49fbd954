picket_add_suite(unit allocation.c LIBRARIES picket)
