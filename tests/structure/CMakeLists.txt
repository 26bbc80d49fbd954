add_command_test(structure)
