picket_sources(sources fuzz)
add_library(picket-fuzz STATIC ${sources})
picket_target(picket-fuzz STRICT)
target_include_directories(picket-fuzz INTERFACE $<BUILD_INTERFACE:${Picket_SOURCE_DIR}/src/include>
                                                 $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(picket-fuzz PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON
                                             UNITY_BUILD_BATCH_SIZE 0)
picket_install(picket-fuzz fuzz)
