find_package(Threads REQUIRED)

# Not optimised: each scene must do just what it says, and leave its stale pointers behind.
add_executable(leak_scenes kept.c lost.c scene.c threads.c)
picket_target(leak_scenes)
target_include_directories(leak_scenes PRIVATE ..)
target_compile_options(leak_scenes PRIVATE -O0 -g -fno-builtin
                       $<$<C_COMPILER_ID:GNU>:-Wno-use-after-free>)
target_link_libraries(leak_scenes PRIVATE Threads::Threads ${CMAKE_DL_LIBS})

add_command_test(leaks)
if(Valgrind_FOUND)
    add_command_test(real_programs)
endif()
