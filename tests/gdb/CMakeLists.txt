# The gdb extension, on programs with and without debug information.

function(add_scenes name core)
    add_executable(${name} scenes.c ../firmware/churn.c)
    picket_target(${name})
    target_include_directories(${name} PRIVATE ../firmware)
    target_compile_definitions(${name} PRIVATE IS_COMPACT=$<BOOL:$<FILTER:${name},INCLUDE,compact>>)
    target_link_libraries(${name} PRIVATE ${core} ${ARGN})
    target_link_options(${name} PRIVATE LINKER:--strip-debug)
    add_test(NAME gdb.${name} COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/extension.py
                                      ${Gdb_PROGRAM} $<TARGET_FILE:${name}> ${emulator})
    set_tests_properties(gdb.${name} PROPERTIES TIMEOUT 300)
endfunction()

if(CMAKE_SYSTEM_NAME STREQUAL "Generic")
    picket_optional(Gdb PROGRAM gdb-multiarch PACKAGE gdb-multiarch FOR "the gdb extension's tests")
    set(emulator ${qemu} -kernel)
    if(Gdb_FOUND)
        add_scenes(scenes picket board_stdio)
        add_scenes(scenes_compact budget_compact_granule_8 board_stdio)
        add_test(NAME gdb.tasks COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/tasks.py
                                        ${Gdb_PROGRAM} $<TARGET_FILE:access.tasks> ${emulator})

        add_executable(discarded unused.c discarded.c)
        picket_target(discarded)
        target_compile_options(discarded PRIVATE -g -fno-toplevel-reorder)
        target_link_libraries(discarded PRIVATE board)
        add_test(NAME gdb.discarded COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/discarded.py
                                            ${Gdb_PROGRAM} $<TARGET_FILE:discarded> ${emulator})
    endif()
else()
    picket_optional(Gdb PROGRAM gdb PACKAGE gdb FOR "the gdb extension's tests")
    if(Gdb_FOUND)
        add_scenes(scenes picket-plain -no-pie)
    endif()
endif()
