find_package(Threads REQUIRED)

add_library(plugin_small MODULE plugin.c)
add_library(plugin_large MODULE plugin.c)
target_compile_definitions(plugin_small PRIVATE PADDING=200)
target_compile_definitions(plugin_large PRIVATE PADDING=600)

picket_add_suite(debug_units report.c stack.c
    LIBRARIES picket-debug picket Threads::Threads ${CMAKE_DL_LIBS}
    DEFINES PLUGIN_SMALL="$<TARGET_FILE:plugin_small>" PLUGIN_LARGE="$<TARGET_FILE:plugin_large>")
if(TARGET test_debug_units)
    add_dependencies(test_debug_units plugin_small plugin_large)
endif()
