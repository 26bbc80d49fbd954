# These adapters depend on the firmware's FreeRTOSConfig.h and C library, so they are installed as
# sources, and compiled as part of the target that links them.
set(installed ${CMAKE_INSTALL_DATADIR}/picket/firmware)

foreach(adapter freertos libc)
    add_library(picket-${adapter} INTERFACE)
    target_sources(picket-${adapter} INTERFACE
                   $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/${adapter}.c>
                   $<INSTALL_INTERFACE:${installed}/${adapter}.c>)
    target_link_libraries(picket-${adapter} INTERFACE picket)
    picket_install(picket-${adapter} ${adapter})
endforeach()

set(PICKET_FREERTOS_HEAP ${CMAKE_CURRENT_SOURCE_DIR}/freertos.c
    CACHE INTERNAL "For the FREERTOS_HEAP of the kernel's own CMake project")

if(PICKET_INSTALL)
    install(FILES adapter.h freertos.c libc.c DESTINATION ${installed})
endif()
