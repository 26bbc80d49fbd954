picket_add_core(picket DEFINES $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>
                               $<$<BOOL:${PICKET_VALGRIND}>:PICKET_VALGRIND>)

picket_install(picket picket)

# A project that takes Picket in as a subproject builds the command only if it asks for it.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND PROJECT_IS_TOP_LEVEL)
    add_subdirectory(cli)
elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    add_subdirectory(cli EXCLUDE_FROM_ALL)
endif()
