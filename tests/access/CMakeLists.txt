# picket::access, on a host and on each Cortex-M. The other core is named first, as an adapter would.

set(churn ${Picket_SOURCE_DIR}/tests/firmware/churn.c)
set(shared fixture.c loads.c calls.c heaps.c ${churn})
include_directories(../firmware ../firmware/board)

if(CMAKE_SYSTEM_NAME STREQUAL "Generic")
    list(APPEND qemu -icount shift=2)
    set(suite ${shared} interrupts.c ../support/plain/main.c
              DEFINES _GNU_SOURCE FLAGS --specs=nano.specs)
    picket_add_firmware(access ${suite} LIBRARIES board_stdio picket picket::access)
    picket_add_firmware(access.cost cost.c FLAGS --specs=nano.specs
                        LIBRARIES board_stdio picket::access)

    if(machine STREQUAL "microbit")
        # As in a vendor IDE: the two-file core, here the compact build, and the flags of the manual.
        add_library(two_files_compact STATIC ${PICKET_SINGLE_FILE_DIR}/picket.c)
        add_dependencies(two_files_compact single-file)
        set_source_files_properties(${PICKET_SINGLE_FILE_DIR}/picket.c PROPERTIES GENERATED ON)
        target_compile_definitions(two_files_compact PRIVATE PICKET_ACCESS PICKET_COMPACT)
        file(READ ${Picket_SOURCE_DIR}/docs/checked-accesses.md manual)
        string(REGEX MATCHALL "(-fsanitize=kernel|--param=|-fno-optimize|-Wl,--wrap)[-=,a-z0-9]+" flags
               "${manual}")
        picket_add_firmware(access.two_files ${suite} ${flags} LIBRARIES board_stdio two_files_compact)

        # Linked so, the heap comes before the checker's table in .bss. It is cleared word by word.
        picket_add_firmware(access.reset reset.c ../firmware/board/board.c LIBRARIES two_files_compact
                            FLAGS ${flags} -fno-tree-loop-distribute-patterns
                            PRINTS "booting\nbooting\nstill checked\n")
        target_link_options(access.reset PRIVATE $<TARGET_PROPERTY:board,INTERFACE_LINK_OPTIONS>)
    else()
        picket_add_firmware(access.tasks tasks.c ../firmware/freertos/kernel.c FLAGS -g
                            DEFINES configPICKET_HISTORY=16 PICKET_LIBC_HISTORY=16
                            LIBRARIES board picket::freertos picket::libc picket::access
                            PRINTS "^[^#]*read after free.*#0.*\"sensor\".*\"radio\".*\ncounted")
    endif()

    set(run ${qemu} -kernel)
    add_executable(guilty_line guilty.c)
    target_link_libraries(guilty_line PRIVATE board)
else()
    find_package(Threads REQUIRED)
    picket_add_suite(access ${shared} threads.c LIBRARIES picket-plain picket::access Threads::Threads)
    set(run ${CMAKE_CROSSCOMPILING_EMULATOR})
    add_executable(guilty_line guilty.c ../firmware/board/host.c)
    target_link_options(guilty_line PRIVATE -no-pie)
endif()

picket_target(guilty_line)
target_compile_options(guilty_line PRIVATE -g)
target_link_libraries(guilty_line PRIVATE picket::access)
add_test(NAME access.lines COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/lines ${CMAKE_ADDR2LINE}
                                   $<TARGET_FILE:guilty_line> ${run})

add_test(NAME access.itself COMMAND ${CMAKE_OBJDUMP} -r $<TARGET_FILE:picket-access>)
set_tests_properties(access.itself PROPERTIES PASS_REGULAR_EXPRESSION " __real_mem"
                     FAIL_REGULAR_EXPRESSION "(CALL|JUMP|PLT)[A-Z0-9]* +(__asan_|__wrap_|mem|st[rp])")
