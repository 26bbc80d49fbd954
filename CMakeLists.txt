cmake_minimum_required(VERSION 3.21)
project(Picket VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "A hardened first-fit allocator that catches heap mistakes in release builds")

include(GNUInstallDirs)
include(cmake/Options.cmake)
include(cmake/Optional.cmake)
include(cmake/Install.cmake)
include(cmake/Core.cmake)

add_subdirectory(src)

if(PROJECT_IS_TOP_LEVEL)
    include(cmake/SingleFile.cmake)
    include(cmake/Packages.cmake)
endif()

if(PICKET_TESTS)
    enable_testing()
    if(CMAKE_SYSTEM_PROCESSOR STREQUAL "rv32")
        add_subdirectory(tests/firmware/rv32)
    elseif(CMAKE_SYSTEM_NAME STREQUAL "Generic")
        add_subdirectory(tests/firmware)
    else()
        add_subdirectory(tests)
        add_subdirectory(fuzz)
    endif()
endif()
