# Bare-metal 32-bit RISC-V. Debian's compiler comes with no C library, so <string.h> is libnewlib-dev's
# unless the flags name another.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR rv32)
set(CMAKE_C_COMPILER riscv64-unknown-elf-gcc)
set(CMAKE_C_FLAGS_INIT
    "-march=rv32imac -mabi=ilp32 -ffunction-sections -fdata-sections -idirafter /usr/include/newlib")
set(CMAKE_EXE_LINKER_FLAGS_INIT -Wl,--gc-sections)

# Nothing links without a board's start-up code.
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_FIND_ROOT_PATH /usr/lib/riscv64-unknown-elf)
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
