# The target single-file writes the core as one picket.c and one picket.h, for vendor IDEs.

set(PICKET_SINGLE_FILE_DIR ${PROJECT_BINARY_DIR}/single-file)
set(single_files ${PICKET_SINGLE_FILE_DIR}/picket.c ${PICKET_SINGLE_FILE_DIR}/picket.h)
file(GLOB single_file_inputs CONFIGURE_DEPENDS src/core/* src/platform/* src/include/picket/*)

add_custom_command(
    OUTPUT ${single_files}
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=${PICKET_SINGLE_FILE_DIR}
            -P ${CMAKE_CURRENT_LIST_DIR}/join-sources.cmake
    DEPENDS ${single_file_inputs} ${CMAKE_CURRENT_LIST_DIR}/join-sources.cmake
    COMMENT "Writing single-file/picket.c and picket.h"
    VERBATIM)
add_custom_target(single-file DEPENDS ${single_files})

# For the tests. It sees no header but its own picket.h, and gets no definition from the build.
if(PICKET_TESTS)
    add_library(single_file_core STATIC EXCLUDE_FROM_ALL ${PICKET_SINGLE_FILE_DIR}/picket.c)
    add_dependencies(single_file_core single-file)
    picket_target(single_file_core STRICT)
    set_target_properties(single_file_core PROPERTIES INCLUDE_DIRECTORIES "" COMPILE_DEFINITIONS "")
endif()
