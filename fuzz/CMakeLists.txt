# Each harness is one line at the end of this file, and has a folder of the same name in corpus/.

set(PICKET_FUZZER OFF CACHE BOOL "Link the harnesses to the compiler's fuzzer (see the presets)")
set(PICKET_FUZZER_ENGINE "" CACHE STRING "Or link them, as C++, to this library or flag")

if(PICKET_FUZZER)
    add_custom_target(fuzzers)
endif()
if(PICKET_FUZZER_ENGINE)
    enable_language(CXX)
endif()

if(CMAKE_BUILD_TYPE STREQUAL "Coverage" AND TARGET picket-malloc)
    target_sources(picket-malloc PRIVATE measure/counts.c)
endif()

add_library(fuzz_harness STATIC harness.c)
target_include_directories(fuzz_harness PUBLIC .)
target_compile_definitions(fuzz_harness PRIVATE $<$<BOOL:${PICKET_FUZZER}>:PICKET_FUZZER>)
picket_target(fuzz_harness)

# picket_add_harness(NAME SOURCES ... [LIBRARIES ...] [CORPUS FOLDER])
# With PICKET_FUZZER it makes bin/fuzz-NAME. Otherwise it makes bin/replay-NAME and the test
# corpus.NAME, which replays corpus/NAME or corpus/FOLDER.
function(picket_add_harness name)
    cmake_parse_arguments(ARG "" "CORPUS" "SOURCES;LIBRARIES" ${ARGN})
    if(NOT ARG_CORPUS)
        set(ARG_CORPUS ${name})
    endif()
    if(PICKET_FUZZER)
        set(target fuzz-${name})
        add_executable(${target} ${ARG_SOURCES})
        add_dependencies(fuzzers ${target})
        if(PICKET_FUZZER_ENGINE)
            set_target_properties(${target} PROPERTIES LINKER_LANGUAGE CXX)
            target_link_libraries(${target} PRIVATE ${PICKET_FUZZER_ENGINE})
        else()
            target_link_options(${target} PRIVATE -fsanitize=fuzzer)
        endif()
    else()
        set(target replay-${name})
        add_executable(${target} ${ARG_SOURCES} ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/replay.c)
        add_test(NAME corpus.${name} COMMAND ${target} ${Picket_SOURCE_DIR}/corpus/${ARG_CORPUS})
        set_tests_properties(corpus.${name} PROPERTIES LABELS corpus TIMEOUT 120)
    endif()
    picket_target(${target})
    target_link_libraries(${target} PRIVATE ${ARG_LIBRARIES} fuzz_harness)
endfunction()

# The heap never compares an input's bytes with anything, so tracing its comparisons only costs time.
function(picket_skip_comparisons)
    foreach(target IN LISTS ARGN)
        if(TARGET ${target} AND CMAKE_C_FLAGS MATCHES "fuzzer-no-link")
            target_compile_options(${target} PRIVATE -fno-sanitize-coverage=trace-cmp)
        endif()
    endforeach()
endfunction()

# picket_add_shadow(NAME CORE): the model and all else that the heap harnesses share, on one core.
function(picket_add_shadow name core)
    set(sources arena.c compare.c fields.c input.c model_access.c model_calls.c model_faults.c
                model_layout.c model_views.c program.c refusals.c report.c script.c subject.c)
    list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/heap/)
    add_library(${name} STATIC ${sources})
    picket_target(${name})
    target_link_libraries(${name} PUBLIC ${core} fuzz_harness)
    picket_skip_comparisons(${name} ${core} ${core}_tuned)
endfunction()

# Mistakes must reach the heap, so only the valid harness runs on a core with annotations.
picket_add_shadow(shadow picket)
target_compile_definitions(shadow PRIVATE $<$<BOOL:${PICKET_ASAN}>:PICKET_ASAN>)
if(PICKET_ASAN OR PICKET_VALGRIND)
    picket_add_shadow(shadow_plain picket-plain)
else()
    add_library(shadow_plain ALIAS shadow)
endif()

# The same inputs on the granule that this build does not use, and with the short loops that
# microcontrollers get; and on the compact build.
math(EXPR other "24 - ${PICKET_GRANULE}")
picket_add_core(fuzz_core_other GRANULE ${other} OPTIONS -Os)
picket_add_shadow(shadow_other fuzz_core_other)
picket_add_shadow(shadow_compact picket-compact)
foreach(name valid misuse scribble)
    picket_add_harness(${name}-compact SOURCES heap/${name}.c LIBRARIES shadow_compact CORPUS ${name})
    picket_add_harness(${name}-${other} SOURCES heap/${name}.c LIBRARIES shadow_other CORPUS ${name})
endforeach()

if(NOT PICKET_FUZZER AND NOT CMAKE_CROSSCOMPILING)
    add_test(NAME corpus.reach COMMAND ${CMAKE_COMMAND} -DREPLAY=$<TARGET_FILE:replay-misuse>
             -DCORPUS=${Picket_SOURCE_DIR}/corpus/misuse -P ${CMAKE_CURRENT_LIST_DIR}/heap/reach.cmake)
    set_tests_properties(corpus.reach PROPERTIES LABELS corpus)

    add_executable(exhaust heap/exhaust.c heap/misuse.c)
    picket_target(exhaust)
    target_link_libraries(exhaust PRIVATE shadow_plain)
    add_test(NAME exhaust COMMAND exhaust 3)
endif()

picket_add_harness(valid SOURCES heap/valid.c LIBRARIES shadow)
picket_add_harness(misuse SOURCES heap/misuse.c LIBRARIES shadow_plain)
picket_add_harness(scribble SOURCES heap/scribble.c LIBRARIES shadow_plain)
if(TARGET picket-fuzz AND NOT CMAKE_CROSSCOMPILING)
    picket_add_harness(classic SOURCES mine/classic.c LIBRARIES picket-fuzz picket-classic)
endif()
if(TARGET picket_cli)
    picket_add_harness(trace SOURCES cli/trace.c cli/feed.c LIBRARIES picket_cli)
    picket_add_harness(shell SOURCES cli/shell.c cli/feed.c LIBRARIES picket_cli)
    picket_add_harness(suppressions SOURCES reports/suppressions.c LIBRARIES picket_cli)
    picket_add_harness(log SOURCES reports/log.c LIBRARIES picket_cli)
endif()
if(TARGET picket-process AND NOT CMAKE_CROSSCOMPILING)
    picket_add_harness(options SOURCES process/options.c ../src/malloc/base/options.c
                       LIBRARIES picket-debug-checked)
    picket_add_harness(process SOURCES process/process.c LIBRARIES picket-process-checked)
    if(TEST corpus.process)
        # A pool keeps the limit that it was made with, so an input cannot choose this.
        add_test(NAME corpus.process.poison_limit COMMAND replay-process ${Picket_SOURCE_DIR}/corpus/process)
        set_tests_properties(corpus.process.poison_limit PROPERTIES ENVIRONMENT PICKET_OPTIONS=poison_limit=32)
        set_tests_properties(corpus.process corpus.process.poison_limit PROPERTIES LABELS "corpus;threads")
        add_dependencies(threaded_tests replay-process)
    endif()
endif()
if(TARGET picket-hosted-checked)
    add_subdirectory(schedule)
endif()
if(TARGET picket-process AND NOT CMAKE_CROSSCOMPILING)
    set(sources input.c model_blocks.c model_faults.c model_views.c program.c subject.c)
    list(TRANSFORM sources PREPEND malloc_misuse/)
    # subject.c stands in for these.
    set(wrapped report_finding report_leak report_notice report_noticef losses_by_root
                system_milliseconds proc_maps_visit suspend_others_and_run)
    list(TRANSFORM wrapped PREPEND -Wl,--wrap=)
    picket_add_harness(malloc_misuse SOURCES ${sources} isolation.c
                       LIBRARIES picket-process-checked ${wrapped})
    picket_skip_comparisons(fuzz-malloc_misuse)
endif()
