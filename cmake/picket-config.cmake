# Read by find_package(picket) in an installation.
include("${CMAKE_CURRENT_LIST_DIR}/picket-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/picket-check-tests.cmake")

# For the FREERTOS_HEAP of the kernel's own CMake project.
get_target_property(PICKET_FREERTOS_HEAP picket::freertos INTERFACE_SOURCES)
