set(CMAKE_SYSTEM_PROCESSOR aarch64)
include(${CMAKE_CURRENT_LIST_DIR}/linux.cmake)
set(CMAKE_C_FLAGS_INIT -march=armv8-a+crc)
