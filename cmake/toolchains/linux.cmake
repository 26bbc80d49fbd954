# Debian's cross compilers, with tests run by qemu-user. The file that includes this one names the
# processor, and `qemu` if the emulator calls it something else.
set(CMAKE_SYSTEM_NAME Linux)
set(triple ${CMAKE_SYSTEM_PROCESSOR}-linux-gnu)
set(CMAKE_C_COMPILER ${triple}-gcc)
find_program(CMAKE_CXX_COMPILER ${triple}-g++) # only tests need it

if(NOT DEFINED qemu)
    set(qemu ${CMAKE_SYSTEM_PROCESSOR})
endif()
# Without the path, the target's loader may take the host's 32-bit libc, and hang in fork.
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-${qemu} -L /usr/${triple}
                                  -E LD_LIBRARY_PATH=/usr/${triple}/lib)

set(CMAKE_FIND_ROOT_PATH /usr/${triple})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
