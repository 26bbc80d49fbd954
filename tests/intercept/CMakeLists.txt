# The parts of the library on their own, each linked into a program whose allocator is a stand-in.
if(NOT TARGET picket-intercept OR NOT TARGET test_main OR CMAKE_CROSSCOMPILING)
    return()
endif()

set(library ${Picket_SOURCE_DIR}/src/intercept)
picket_sources(base intercept/base)
picket_sources(checks intercept/libc)
picket_sources(signals intercept/signals)

picket_add_suite(libc_checks blocks.c checking.c files.c formats.c memory.c strings.c ${checks}
                 ${library}/base/next.c ${library}/base/pages.c)
target_compile_options(test_libc_checks PRIVATE -Wno-shadow $<$<C_COMPILER_ID:GNU>:-Wno-restrict>)

picket_add_suite(intercept_process actions.c delivery.c ends.c masks.c memory.c process.c start.c
                 threads.c ${base} ${signals} ${library}/ends.c ${library}/start.c)
target_link_options(test_intercept_process PRIVATE LINKER:--wrap=getpid,--wrap=syscall)

picket_add_suite(intercept_foreign foreign.c ${library}/base/foreign.c ${library}/base/next.c)

foreach(suite libc_checks intercept_process intercept_foreign)
    target_compile_options(test_${suite} PRIVATE -fno-builtin -U_FORTIFY_SOURCE -fno-lto)
endforeach()

# The real libraries say so if libc comes before either of them.
set(intercept $<TARGET_FILE:picket-intercept>)
set(malloc $<TARGET_FILE:picket-malloc>)
picket_add_program_test(intercept_before_libc 0 "" env LD_PRELOAD=${intercept}:${malloc} sh -c :)
picket_add_program_test(intercept_without_malloc 0 "not all is checked"
                        env LD_PRELOAD=${intercept} sh -c :)
picket_add_program_test(intercept_after_libc 0 "not all is checked"
                        env LD_PRELOAD=${malloc}:libc.so.6:${intercept} sh -c :)
