picket_add_suite(released_layouts layouts.c)
add_command_test(released)
