# The target single-file writes the core as one picket.c and one picket.h, for vendor IDEs, and the
# adapters for firmware beside them.

set(PICKET_SINGLE_FILE_DIR ${PROJECT_BINARY_DIR}/single-file)
set(single_files picket.c picket.h picket_freertos.c picket_freertos.h picket_libc.c picket_libc.h)
list(TRANSFORM single_files PREPEND ${PICKET_SINGLE_FILE_DIR}/)
file(GLOB_RECURSE single_file_inputs CONFIGURE_DEPENDS src/core/* src/platform/* src/include/picket/*
                                                       src/adapters/firmware/*.[ch])

file(GLOB access_sources CONFIGURE_DEPENDS src/adapters/access/*.[ch])
list(APPEND single_file_inputs ${access_sources})

add_custom_command(
    OUTPUT ${single_files}
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=${PICKET_SINGLE_FILE_DIR}
            -P ${CMAKE_CURRENT_LIST_DIR}/join-sources.cmake
    DEPENDS ${single_file_inputs} ${CMAKE_CURRENT_LIST_DIR}/join-sources.cmake
    COMMENT "Writing single-file/picket.c and picket.h"
    VERBATIM)
add_custom_target(single-file DEPENDS ${single_files})

# For the tests. They see no header but their own picket.h, and get no definition from the build.
if(PICKET_TESTS)
    foreach(name single_file_core single_file_compact)
        add_library(${name} STATIC EXCLUDE_FROM_ALL ${PICKET_SINGLE_FILE_DIR}/picket.c)
        add_dependencies(${name} single-file)
        picket_target(${name} STRICT)
        set_target_properties(${name} PROPERTIES INCLUDE_DIRECTORIES "" COMPILE_DEFINITIONS "")
    endforeach()
    target_compile_definitions(single_file_compact PUBLIC PICKET_COMPACT)
endif()
