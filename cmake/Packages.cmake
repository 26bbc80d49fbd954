# `cpack` makes a .deb, and the target package_source makes an archive of the sources.

set(CPACK_PACKAGE_NAME picket)
set(CPACK_VERBATIM_VARIABLES ON)

# A .deb must name a maintainer. Unless -DCPACK_PACKAGE_CONTACT says otherwise, it is the builder.
if(NOT CPACK_PACKAGE_CONTACT)
    foreach(field name email)
        execute_process(COMMAND git config user.${field} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
                        OUTPUT_VARIABLE builder_${field} OUTPUT_STRIP_TRAILING_WHITESPACE
                        ERROR_QUIET)
    endforeach()
    set(CPACK_PACKAGE_CONTACT unspecified)
    if(builder_name AND builder_email)
        set(CPACK_PACKAGE_CONTACT "${builder_name} <${builder_email}>")
    endif()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "The picket command, the allocator as a library to link or preload, and its headers.")

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME picket-${PROJECT_VERSION})

# The patterns meet whole paths, so they are anchored: the checkout may itself lie under /build.
string(REGEX REPLACE "[][+.*?^$()|]" "\\\\\\0" source_pattern "${PROJECT_SOURCE_DIR}")
string(REGEX REPLACE "[][+.*?^$()|]" "\\\\\\0" binary_pattern "${PROJECT_BINARY_DIR}")
set(CPACK_SOURCE_IGNORE_FILES
    "^${source_pattern}/(\\.git|\\.mypy_cache|build|build-[^/]*)(/|$)"
    "^${binary_pattern}(/|$)"
    "/__pycache__(/|$)"
    "/perf\\.data")

include(CPack)
