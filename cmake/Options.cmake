# Build options, and the flags that Picket's own targets get. Nothing here reaches a parent project.

set(PICKET_GRANULE 16 CACHE STRING "Alignment and size step of blocks: 16 or 8 bytes")
set_property(CACHE PICKET_GRANULE PROPERTY STRINGS 16 8)
if(NOT PICKET_GRANULE MATCHES "^(8|16)$")
    message(FATAL_ERROR "PICKET_GRANULE is '${PICKET_GRANULE}', but must be 16 or 8")
endif()

option(PICKET_ASAN "Show each block to AddressSanitizer" OFF)
option(PICKET_VALGRIND "Show each block to Valgrind" OFF)
if(PICKET_ASAN AND PICKET_VALGRIND)
    message(FATAL_ERROR "PICKET_ASAN and PICKET_VALGRIND exclude each other")
endif()

# A sanitizer brings its own malloc, and can be mixed with neither Valgrind nor another sanitizer.
if(CMAKE_C_FLAGS MATCHES "-fsanitize=")
    set(PICKET_SANITIZED TRUE)
endif()

option(PICKET_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PICKET_WERROR "Treat warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

# The build tree is laid out as an installation is, so programs find libraries the same way.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

set(PICKET_STRICT_WARNINGS
    -Wpedantic -Wconversion -Wsign-conversion -Wstrict-prototypes -Wmissing-prototypes
    -Wcast-align -Wundef -Wvla -Wwrite-strings -Wformat=2 -Wdouble-promotion)

# picket_target(TARGET [STRICT] [FUZZED_CORE]): C11, the internal headers and the warnings. STRICT
# is for src/.
function(picket_target target)
    set_target_properties(${target} PROPERTIES C_STANDARD 11 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF)
    target_include_directories(${target} PRIVATE ${Picket_SOURCE_DIR}/src
                                                 ${Picket_SOURCE_DIR}/src/include)
    if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
        target_compile_definitions(${target} PRIVATE _GNU_SOURCE _FILE_OFFSET_BITS=64)
    endif()
    if(NOT CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
        return()
    endif()
    # A sanitizer takes five times as long over inlined steps. libFuzzer's build keeps them in the
    # heap harnesses' cores, since each copy has edges of its own, and those decide which inputs the
    # corpus keeps.
    if(PICKET_SANITIZED AND NOT (CMAKE_C_FLAGS MATCHES "fuzzer" AND "FUZZED_CORE" IN_LIST ARGN))
        target_compile_definitions(${target} PRIVATE PICKET_SELDOM_INLINE)
    endif()
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow
                                             $<$<BOOL:${PICKET_WERROR}>:-Werror>)
    if("STRICT" IN_LIST ARGN)
        target_compile_options(${target} PRIVATE ${PICKET_STRICT_WARNINGS})
    endif()
endfunction()
