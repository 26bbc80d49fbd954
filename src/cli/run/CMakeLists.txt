target_sources(picket_cli PRIVATE
    collector.c digest.c json.c launch.c present.c program.c report.c run.c suppress.c symbolize.c
    advice.c fail_each.c failures.c record.c same_input.c
)

file(RELATIVE_PATH library_folder ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_source_files_properties(launch.c TARGET_DIRECTORY picket_cli PROPERTIES COMPILE_DEFINITIONS
    "LIBRARY_FOLDER=\"${library_folder}\";LIBRARY_NAME=\"libpicket-malloc.so.${Picket_VERSION_MAJOR}\"")

picket_optional(Libdw MODULE libdw PACKAGE libdw-dev FOR "functions and source lines in reports")
if(Libdw_FOUND)
    target_sources(picket_cli PRIVATE debug_info.c symbols.c)
    target_link_libraries(picket_cli PRIVATE PkgConfig::Libdw ${CMAKE_DL_LIBS})
else()
    target_sources(picket_cli PRIVATE symbols_none.c)
endif()

picket_install_manual(${Picket_SOURCE_DIR}/docs/picket.1)
