# The adapters, as their CMake targets, on the stand-in for the kernel.
set_source_files_properties(${adapters}/libc.c ${adapters}/freertos.c
                            PROPERTIES COMPILE_OPTIONS "${PICKET_STRICT_WARNINGS}")

picket_add_firmware(stops stops.c kernel.c LIBRARIES board picket::freertos picket::compact
                    DEFINES configPICKET_REGIONS_ONLY=1)
add_test(NAME stops.is_compact COMMAND ${CMAKE_NM} $<TARGET_FILE:stops>)
set_tests_properties(stops.is_compact PROPERTIES PASS_REGULAR_EXPRESSION pk_validate
                     FAIL_REGULAR_EXPRESSION "pk_recover_pointer|pk_history_add")
picket_add_firmware(stops-quiet_V10.2 stops.c kernel.c LIBRARIES board picket::freertos
                    DEFINES configPICKET_REGIONS_ONLY=1 KERNEL_IS_QUIET KERNEL_VERSION=1002)

picket_add_firmware(callers callers.c kernel.c ../churn.c ${runner}
                    LIBRARIES board_stdio picket::freertos DEFINES configPICKET_HISTORY=16)

set(both with_libc.c kernel.c ${runner} FLAGS -fno-builtin DEFINES _GNU_SOURCE
         LIBRARIES board_stdio picket::freertos picket::libc)
picket_add_firmware(two_heaps ${both} DEFINES _REENT_THREAD_LOCAL)
picket_add_firmware(one_heap ${both} DEFINES PICKET_LIBC_FREERTOS_HEAP)

# ci/cross gives its report to `picket symbolize`.
picket_add_firmware(who_did_it ../examples/who_did_it.c kernel.c LIBRARIES board picket::freertos
                    DEFINES configPICKET_HISTORY=64
                    FLAGS -g -fno-optimize-sibling-calls -fno-ipa-icf
                    PRINTS "double free.*\"logger\".*\"sensor\".*\"radio\"")
add_test(NAME manual.adapters COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/../quoted.py
         ${Picket_SOURCE_DIR}/docs/firmware-adapters.md ${CMAKE_CURRENT_SOURCE_DIR}/..)

picket_add_firmware(checked checked.c kernel.c ${runner} FLAGS -fno-builtin
                    LIBRARIES board_stdio picket::freertos picket::libc picket::access
                    DEFINES PICKET_LIBC_FREERTOS_HEAP configPICKET_HISTORY=16)
