picket_add_suite(cli_units lines.c options.c trace.c words.c LIBRARIES picket_cli)
