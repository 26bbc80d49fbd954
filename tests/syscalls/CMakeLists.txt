picket_optional(Strace PROGRAM strace PACKAGE strace FOR "the test of failing system calls")
if(NOT Strace_FOUND)
    return()
endif()
find_package(Threads REQUIRED)

add_executable(syscall_subject subject.c)
picket_target(syscall_subject)
picket_plain_program(syscall_subject)
target_compile_options(syscall_subject PRIVATE -fno-builtin
                       $<$<C_COMPILER_ID:GNU>:-Wno-use-after-free>)
target_link_libraries(syscall_subject PRIVATE picket-malloc Threads::Threads)

add_command_test(syscalls)
# The longest test starts first, so that it does not end up running alone.
if(TEST cli_syscalls)
    set_tests_properties(cli_syscalls PROPERTIES COST 30)
endif()
