# The checks of libc on their own, linked into a program whose allocator is a stand-in.
if(NOT TARGET picket-intercept OR NOT TARGET test_main OR CMAKE_CROSSCOMPILING)
    return()
endif()

picket_sources(checks intercept/libc)
picket_add_suite(libc_checks blocks.c checking.c files.c formats.c memory.c strings.c ${checks}
                 ${Picket_SOURCE_DIR}/src/intercept/base/next.c
                 ${Picket_SOURCE_DIR}/src/intercept/base/pages.c)
target_compile_options(test_libc_checks PRIVATE -fno-builtin -U_FORTIFY_SOURCE -fno-lto -Wno-shadow
                       $<$<C_COMPILER_ID:GNU>:-Wno-restrict>)
