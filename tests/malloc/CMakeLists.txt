find_package(Threads REQUIRED)

picket_add_suite(malloc_options options.c ${Picket_SOURCE_DIR}/src/malloc/base/options.c
                 LIBRARIES picket-hosted LABELS malloc)

picket_add_suite(malloc_locks locks.c LIBRARIES picket-process-checked LABELS malloc)

if(NOT TARGET picket-malloc)
    return()
endif()

# The programs for testing the library as a file, and its C++ operators.
add_custom_target(preload_tests)

# The matrix is built without Picket, so that ci/bench can run it on other allocators too.
add_executable(matrix matrix.c mistakes.c)
picket_target(matrix)
target_compile_options(matrix PRIVATE -g -fno-optimize-sibling-calls) # every call has a frame
target_link_libraries(matrix PRIVATE Threads::Threads)
add_dependencies(matrix picket-malloc)

# QEMU's own loader would complain of a library for another processor.
set(preload LD_PRELOAD)
if(CMAKE_CROSSCOMPILING_EMULATOR MATCHES "^qemu")
    set(preload QEMU_SET_ENV=LD_PRELOAD)
endif()

function(picket_add_matrix name reach options)
    add_test(NAME matrix.${name} COMMAND matrix ${reach})
    set_tests_properties(matrix.${name} PROPERTIES LABELS malloc ENVIRONMENT
                         "${preload}=$<TARGET_FILE:picket-malloc>;PICKET_OPTIONS=${options}")
endfunction()

picket_add_matrix(hardened hardened "")
picket_add_matrix(hardened-mprotect hardened guard_method=mprotect)
picket_add_matrix(hardened-markers hardened guard_method=markers)
picket_add_matrix(debug hardened mode=debug)
picket_add_matrix(guard guard mode=guard)
picket_add_matrix(guard-markers guard mode=guard:guard_method=markers)
picket_add_matrix(guard-mprotect guard mode=guard:guard_method=mprotect)
picket_add_matrix(guard-front hardened mode=guard:guard=front)

# picket_add_malloc_suite(NAME [CHECKED] [SOURCES ...] [OPTIONS ...]) links NAME.c to the library,
# and runs it once for each setting of PICKET_OPTIONS. CHECKED does so again on the twin that checks
# its locks.
function(picket_add_malloc_suite name)
    cmake_parse_arguments(ARG "CHECKED" "" "SOURCES;OPTIONS" ${ARGN})
    add_malloc_suite(${name} picket-malloc "${name}.c;${ARG_SOURCES}" ${ARG_OPTIONS})
    if(ARG_CHECKED AND NOT CMAKE_CROSSCOMPILING)
        add_malloc_suite(${name}_checked picket-malloc-checked "${name}.c;${ARG_SOURCES}" ${ARG_OPTIONS})
    endif()
endfunction()

function(add_malloc_suite name library sources)
    set(all_options ${ARGN})
    list(POP_FRONT all_options first)
    picket_add_suite(malloc_${name} ${sources} LABELS malloc
                     LIBRARIES ${library} Threads::Threads ${CMAKE_DL_LIBS}
                     ENVIRONMENT PICKET_OPTIONS=${first})
    if(NOT TARGET test_malloc_${name})
        return()
    endif()
    if(name MATCHES "(.*)_checked") # under the same file name, which reports show
        set_target_properties(test_malloc_${name} PROPERTIES OUTPUT_NAME test_malloc_${CMAKE_MATCH_1}
                              RUNTIME_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/checked)
    endif()
    target_compile_options(test_malloc_${name} PRIVATE -fno-builtin $<$<C_COMPILER_ID:GNU>:
                           -Wno-use-after-free -Wno-maybe-uninitialized>)
    foreach(options IN LISTS all_options)
        string(MAKE_C_IDENTIFIER ${options} suffix)
        add_test(NAME malloc_${name}.${suffix} COMMAND test_malloc_${name})
        set_tests_properties(malloc_${name}.${suffix} PROPERTIES LABELS malloc
                             ENVIRONMENT PICKET_OPTIONS=${options})
    endforeach()
endfunction()

set(old_kernel guard_method=mprotect)
set(markers guard_method=markers) # which otherwise only a process with many guards uses
picket_add_malloc_suite(family OPTIONS mode=hardened mode=debug mode=guard:${markers} poison_limit=16
                                       mode=guard:guard=front:${old_kernel} sample=3:quarantine=0)
picket_add_malloc_suite(growth)
picket_add_malloc_suite(creep OPTIONS mode=hardened mode=debug:budget_guards=1 mode=guard mode=exact)
picket_add_malloc_suite(reuse OPTIONS mode=hardened quarantine=256k) # the fast path, and the slow
picket_add_malloc_suite(inspect CHECKED)
picket_add_malloc_suite(access CHECKED OPTIONS mode=hardened mode=guard:${markers} mode=exact
                                               mode=guard:guard=front:${old_kernel})
picket_add_malloc_suite(threads CHECKED OPTIONS mode=hardened mode=debug:sample=50:release_delay=0)
picket_add_malloc_suite(reports CHECKED OPTIONS mode=hardened ${markers})
picket_add_malloc_suite(going_on CHECKED SOURCES mistakes.c OPTIONS on_fault=continue)
picket_add_malloc_suite(debug_mode OPTIONS mode=debug mode=guard)
picket_add_malloc_suite(poison_limit OPTIONS poison_limit=64)
picket_add_malloc_suite(guard_mode OPTIONS mode=guard:key=1:guard_memory=64M
                                           mode=guard:key=1:guard_memory=64M:${old_kernel})
picket_add_malloc_suite(sampling OPTIONS sample=100)

# An emulator's memory and mappings are not those of the program in it.
if(NOT CMAKE_CROSSCOMPILING)
    picket_add_malloc_suite(memory)
    picket_add_malloc_suite(kept_pages CHECKED OPTIONS mode=hardened ${markers})
    picket_add_malloc_suite(limits OPTIONS mode=hardened mode=debug:budget_guards=1)
    picket_add_malloc_suite(borrowing CHECKED)
    picket_add_malloc_suite(mappings OPTIONS mode=hardened ${old_kernel})
    picket_add_malloc_suite(scope)
    picket_add_malloc_suite(private OPTIONS mode=debug:on_fault=continue)
    picket_add_malloc_suite(page_size)
    if(TARGET test_malloc_page_size)
        picket_plain_program(test_malloc_page_size)
    endif()

    add_library(neighbour MODULE neighbour.c)
    add_library(neighbour-wrap MODULE neighbour.c)
    target_compile_definitions(neighbour-wrap PRIVATE WRAP)
    add_executable(linked linked.c)
    target_link_libraries(linked PRIVATE picket-malloc)
    foreach(target neighbour neighbour-wrap linked)
        picket_target(${target})
        target_compile_options(${target} PRIVATE -fno-builtin)
        add_dependencies(preload_tests ${target})
    endforeach()
    add_test(NAME malloc_library COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/library ${PROJECT_BINARY_DIR})
    set(preloaded env LD_PRELOAD=$<TARGET_FILE:picket-malloc>)
    picket_add_program_test(malloc_report_on 0 "process [0-9]+ holds" ${preloaded}
                            PICKET_OPTIONS=report_on=1 sh -c "kill -1 $$")
    picket_add_program_test(malloc_report_on.kill 0 "signal 9 cannot be caught" ${preloaded}
                            PICKET_OPTIONS=report_on=9 true)
    if(TARGET test_main AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
        add_subdirectory(parts) # they count in pages of 4 KiB
    endif()
endif()

include(CheckLanguage)
if(NOT CMAKE_CXX_COMPILER)
    unset(CMAKE_CXX_COMPILER CACHE) # one may have been installed since
endif()
check_language(CXX)
if(CMAKE_CXX_COMPILER)
    add_subdirectory(cxx)
else()
    message(NOTICE "No C++ compiler (package g++), so the tests of new and delete are left out")
endif()
