# Everything but main is a library, so that tests can call it.
picket_sources(sources cli cli/ctest cli/replay cli/run cli/shell)
list(FILTER sources EXCLUDE REGEX "/(main|debug_info|debug_server|demangle|symbols|symbols_none)\\.c$")
add_library(picket_cli STATIC ${sources} ../adapters/classic/listing.c)
picket_target(picket_cli STRICT)

# The shell makes mistakes on purpose, so ASan and Valgrind must not be shown its blocks.
find_package(Threads REQUIRED)
target_link_libraries(picket_cli PUBLIC picket-plain Threads::Threads)


file(RELATIVE_PATH library_folder ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_source_files_properties(run/library_path.c PROPERTIES COMPILE_DEFINITIONS
    "LIBRARY_FOLDER=\"${library_folder}\";LIBRARY_SUFFIX=\".so.${Picket_VERSION_MAJOR}\"")
target_compile_definitions(picket_cli PRIVATE HAVE_INTERCEPT=$<TARGET_EXISTS:picket-intercept>)

picket_optional(Libdw MODULE libdw PACKAGE libdw-dev FOR "functions and source lines in reports")
if(Libdw_FOUND)
    target_sources(picket_cli PRIVATE run/debug_info.c run/debug_server.c run/demangle.c run/symbols.c)
    target_link_libraries(picket_cli PRIVATE PkgConfig::Libdw ${CMAKE_DL_LIBS})
else()
    target_sources(picket_cli PRIVATE run/symbols_none.c)
endif()

picket_optional(Iberty HEADER libiberty/demangle.h LIBRARY iberty PACKAGE libiberty-dev
                FOR "readable names of Rust functions in reports")
if(Iberty_FOUND)
    target_compile_definitions(picket_cli PRIVATE HAVE_LIBIBERTY)
    target_include_directories(picket_cli SYSTEM PRIVATE ${Iberty_INCLUDE_DIR})
    target_link_libraries(picket_cli PRIVATE ${Iberty_LIBRARY})
endif()

picket_optional(Edit MODULE libedit PACKAGE libedit-dev FOR "the shell's history and completion")
if(Edit_FOUND)
    target_compile_definitions(picket_cli PRIVATE HAVE_LIBEDIT)
    target_link_libraries(picket_cli PRIVATE PkgConfig::Edit)
endif()

add_executable(picket_command main.c)
picket_target(picket_command STRICT)
set_target_properties(picket_command PROPERTIES OUTPUT_NAME picket)
target_link_libraries(picket_command PRIVATE picket_cli)
picket_install(picket_command command)
picket_install_manual(${Picket_SOURCE_DIR}/docs/picket.1)
