# Read by find_package(picket) in an installation.
include("${CMAKE_CURRENT_LIST_DIR}/picket-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/picket-check-tests.cmake")
