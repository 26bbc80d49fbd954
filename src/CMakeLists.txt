picket_add_core(picket DEFINES $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>
                               $<$<BOOL:${PICKET_VALGRIND}>:PICKET_VALGRIND>)
add_library(picket::picket ALIAS picket)

install(TARGETS picket)
install(DIRECTORY include/picket TYPE INCLUDE)
