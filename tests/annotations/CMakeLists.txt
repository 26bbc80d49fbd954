# ASan and Valgrind must each see the blocks of an annotated heap, and nothing else.
if(PICKET_SANITIZED)
    return()
endif()

function(add_annotated_program tool define)
    picket_add_core(core_for_${tool} DEFINES ${define} PICKET_SELDOM_INLINE OPTIONS ${ARGN})
    add_executable(annotated_for_${tool} program.c)
    picket_target(annotated_for_${tool})
    target_compile_options(annotated_for_${tool} PRIVATE ${ARGN})
    target_link_options(annotated_for_${tool} PRIVATE ${ARGN})
    target_link_libraries(annotated_for_${tool} PRIVATE core_for_${tool})
endfunction()

try_compile(ASAN_LINKS ${CMAKE_CURRENT_BINARY_DIR}/probe SOURCES ${CMAKE_CURRENT_LIST_DIR}/probe.c
            LINK_OPTIONS -fsanitize=address)
if(ASAN_LINKS)
    add_annotated_program(asan PICKET_ASAN -fsanitize=address)
    set(run $<TARGET_FILE:annotated_for_asan>)
    picket_add_program_test(asan_correct 0 "" ${run} correct)
    foreach(mistake read_past_end read_before_start read_after_free read_after_shrink)
        picket_add_program_test(asan_${mistake} 1 "SUMMARY: .*use-after-poison.* in ${mistake}"
                                ${run} ${mistake})
    endforeach()
else()
    message(NOTICE "Picket: building without the tests of ASan's annotations: "
                   "its runtime is missing (Debian: libclang-rt-dev, or libasan8 for gcc)")
endif()

if(Valgrind_FOUND)
    add_annotated_program(valgrind PICKET_VALGRIND)
    # Valgrind 3.19 cannot read the DWARF 5 that clang writes.
    target_link_options(annotated_for_valgrind PRIVATE LINKER:--strip-debug)
    set(run ${Valgrind_PROGRAM} --quiet --error-exitcode=9 --leak-check=full
            $<TARGET_FILE:annotated_for_valgrind>)
    picket_add_program_test(valgrind_correct 0 "" ${run} correct)
    picket_add_program_test(valgrind_read_past_end 9 "0 bytes after a block of size 21 alloc"
                            ${run} read_past_end)
    picket_add_program_test(valgrind_read_after_free 9 "3 bytes inside a block of size 21 free"
                            ${run} read_after_free)
    picket_add_program_test(valgrind_read_unwritten 9 "depends on uninitialised value"
                            ${run} read_unwritten)
    picket_add_program_test(valgrind_leak 9 "77 bytes in 1 blocks are definitely lost" ${run} leak)
endif()
