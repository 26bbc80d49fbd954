picket_add_core(picket DEFINES $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>
                               $<$<BOOL:${PICKET_VALGRIND}>:PICKET_VALGRIND>)

picket_install(picket picket)
