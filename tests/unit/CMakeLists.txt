# The same tests, on each way in which the core can be built and run.
if(NOT TARGET test_main)
    return()
endif()
find_package(Threads REQUIRED)

foreach(granule 16 8)
    add_library(unit_tests_${granule} OBJECT
        access.c allocation.c buffers.c evidence.c faults.c findings.c fixture.c gaps.c hooks.c inspection.c
        placement.c poison_limit.c quarantine.c realloc.c recovery.c report.c resumable.c verifier.c)
    picket_target(unit_tests_${granule})
    # The fixture and the core's inline functions both have a `heap`.
    target_compile_options(unit_tests_${granule} PRIVATE -Wno-shadow)
    target_compile_definitions(unit_tests_${granule} PRIVATE PICKET_GRANULE=${granule})
    target_link_libraries(unit_tests_${granule} PRIVATE test_main)

    # The tests read and damage evidence, which an annotated library would not let them do.
    if(granule EQUAL PICKET_GRANULE AND NOT PICKET_ASAN AND NOT PICKET_VALGRIND)
        add_library(unit_core_${granule} ALIAS picket)
    else()
        picket_add_core(unit_core_${granule} GRANULE ${granule})
    endif()

    picket_add_suite(unit_${granule} LIBRARIES unit_tests_${granule} unit_core_${granule})
    add_test(NAME unit_${granule}_portable COMMAND test_unit_${granule})
    set_tests_properties(unit_${granule}_portable PROPERTIES ENVIRONMENT TEST_PATH=portable)
endforeach()

# Optimised for size, the core has the short loops that microcontrollers get.
picket_add_core(unit_core_small GRANULE 8 OPTIONS -Os)
picket_add_suite(unit_small LIBRARIES unit_tests_8 unit_core_small ENVIRONMENT TEST_PATH=portable)

set_source_files_properties(compact.c PROPERTIES COMPILE_OPTIONS -Wno-shadow)
picket_add_suite(unit_compact compact.c fixture.c report.c LIBRARIES picket-compact)

picket_add_suite(unit_threads threads.c fixture.c LIBRARIES unit_core_16 Threads::Threads
                 LABELS threads)

if(TARGET single_file_core AND NOT PICKET_SANITIZED)
    picket_add_suite(unit_single_file LIBRARIES unit_tests_16 single_file_core)
    picket_add_suite(unit_single_file_compact compact.c fixture.c LIBRARIES single_file_compact)
endif()
