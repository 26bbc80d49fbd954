# Optional dependencies. A missing one is named with its package, and the rest still builds.

find_package(PkgConfig QUIET)

# picket_optional(NAME MODULE|PROGRAM|HEADER <what> PACKAGE <Debian package> FOR <purpose>)
#
# Sets NAME_FOUND. A pkg-config MODULE gives the target PkgConfig::NAME, and a PROGRAM gives its
# path in NAME_PROGRAM. -DPICKET_WITHOUT="NAME;..." leaves dependencies out although they are there.
function(picket_optional name)
    cmake_parse_arguments(ARG "" "MODULE;PROGRAM;HEADER;LIBRARY;PACKAGE;FOR" "" ${ARGN})
    set(found FALSE)
    set(package ${ARG_PACKAGE})
    if(name IN_LIST PICKET_WITHOUT)
        # Reported below, as a missing one is.
    elseif(ARG_PROGRAM)
        find_program(${name}_PROGRAM ${ARG_PROGRAM})
        set(found ${${name}_PROGRAM})
    elseif(ARG_HEADER)
        find_path(${name}_INCLUDE_DIR ${ARG_HEADER})
        set(found ${${name}_INCLUDE_DIR})
        if(found AND ARG_LIBRARY)
            find_library(${name}_LIBRARY ${ARG_LIBRARY})
            set(found ${${name}_LIBRARY})
        endif()
    elseif(NOT PKG_CONFIG_FOUND)
        string(APPEND package " and pkg-config")
    elseif(NOT CMAKE_CROSSCOMPILING OR DEFINED ENV{PKG_CONFIG_LIBDIR})
        # Left to itself, pkg-config would give a cross build the host's libraries.
        pkg_check_modules(${name} QUIET IMPORTED_TARGET GLOBAL ${ARG_MODULE})
        set(found ${${name}_FOUND})
    endif()

    if(found)
        set(${name}_FOUND TRUE PARENT_SCOPE)
    else()
        set(${name}_FOUND FALSE PARENT_SCOPE)
        message(NOTICE "Picket: building without ${ARG_FOR}: "
                       "${ARG_MODULE}${ARG_PROGRAM}${ARG_HEADER} is missing (Debian: ${package})")
    endif()
endfunction()
