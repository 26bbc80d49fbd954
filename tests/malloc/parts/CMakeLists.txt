# Each folder tests one part of the process allocator from inside, beside libc's malloc.

add_library(parts_fixture OBJECT fixture.c)
picket_target(parts_fixture)
target_include_directories(parts_fixture PUBLIC .)
target_link_libraries(parts_fixture PUBLIC test_main picket-process-checked)
set(wrapped mmap64 munmap mremap mprotect madvise system_milliseconds system_vma_limit
            system_address_limit report_finding report_notice)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
target_link_options(parts_fixture INTERFACE ${wrapped})

foreach(part arena base cache calls inspect large thread)
    file(GLOB sources CONFIGURE_DEPENDS ${part}/*.c)
    if(sources)
        picket_add_suite(parts_${part} ${sources} LIBRARIES parts_fixture picket-process-checked
                         LABELS malloc)
    endif()
endforeach()

if(TARGET test_parts_thread)
    target_link_options(test_parts_thread PRIVATE LINKER:--wrap=system_microseconds
        LINKER:--wrap=system_sleep_briefly LINKER:--wrap=system_pause LINKER:--wrap=process_read_clock)
endif()
