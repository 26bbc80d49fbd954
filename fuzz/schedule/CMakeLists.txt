add_library(schedule_driver OBJECT address_space.c driver.c input.c ../isolation.c kernel.c model.c
                                   scheduler.c stand_ins.c)
picket_target(schedule_driver)
target_link_libraries(schedule_driver PUBLIC picket-process-checked fuzz_harness)
picket_skip_comparisons(schedule_driver picket-process-checked picket-debug-checked
                        picket-hosted-checked picket-hosted-checked_tuned)

# See wrap.h. The linker cannot wrap a function that is optimised together with its callers.
target_compile_options(picket-debug-checked PRIVATE -fno-lto)
set(wrapped mmap mmap64 munmap mremap mprotect madvise
            syscall sched_yield clock_gettime pthread_getcpuclockid __libc_single_threaded
            stack_capture stack_capture_sparing own_stack_run_on_spare report_finding report_notice
            process_on_fork)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
target_link_options(schedule_driver INTERFACE ${wrapped})

picket_add_harness(schedule SOURCES schedule.c LIBRARIES schedule_driver picket-process-checked)

if(NOT PICKET_FUZZER AND NOT PICKET_SANITIZED)
    add_executable(sweep sweep.c)
    picket_target(sweep)
    target_link_libraries(sweep PRIVATE schedule_driver picket-process-checked)
    add_test(NAME sweep COMMAND sweep)
    add_test(NAME corpus.schedule.repeats COMMAND ${CMAKE_COMMAND}
             -DREPLAY=$<TARGET_FILE:replay-schedule> -DCORPUS=${Picket_SOURCE_DIR}/corpus/schedule
             -P ${CMAKE_CURRENT_LIST_DIR}/repeats.cmake)
endif()
