target_sources(picket_cli PRIVATE
    format.c format_letters.c format_mtrace.c format_valgrind.c ids.c trace.c
)
