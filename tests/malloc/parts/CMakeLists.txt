# Each folder tests one part of the process allocator from inside, beside libc's malloc.

add_library(parts_fixture OBJECT fixture.c)
picket_target(parts_fixture)
target_include_directories(parts_fixture PUBLIC .)
target_link_libraries(parts_fixture PUBLIC test_main picket-process-checked)

# add_part(FOLDER [FUNCTION...]): it has wrappers of those functions, beside the fixture's.
function(add_part folder)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
    picket_add_suite(parts_${folder} ${sources} LIBRARIES parts_fixture picket-process-checked
                     LABELS malloc)
    set(wrapped mmap64 munmap mremap mprotect madvise system_milliseconds system_vma_limit
                system_address_limit report_finding report_notice ${ARGN})
    list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
    target_link_options(test_parts_${folder} PRIVATE ${wrapped})
endfunction()

add_part(arena)
add_part(base call_site_find call_site_is_direct loader_visit_images)
add_part(cache)
add_part(calls)
add_part(inspect report_notice_at report_noticef report_leak suspend_others_and_run
                 stack_capture_sparing loader_find_own system_pause)
add_part(large)
add_part(thread system_microseconds system_sleep_briefly system_pause process_read_clock)
