# Stacks and reports. They use the core's text functions, so link a core after this library.
add_library(picket-debug STATIC
    compose.c depot.c eh_frame.c modules.c report.c rule.c stack.c unwind.c
    failure.c recorder.c ../platform/journal.c
    ../platform/loader.c ../platform/lock.c ../platform/outlet.c ../platform/system.c
)
picket_target(picket-debug STRICT)
set_target_properties(picket-debug PROPERTIES POSITION_INDEPENDENT_CODE ON
                                              C_VISIBILITY_PRESET hidden)
target_compile_options(picket-debug PRIVATE -fasynchronous-unwind-tables)
