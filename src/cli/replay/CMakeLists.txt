target_sources(picket_cli PRIVATE
    format.c format_letters.c format_mtrace.c format_valgrind.c ids.c layout.c picture.c plot.c
    replay.c report.c search.c simulation.c spool.c trace.c
)
