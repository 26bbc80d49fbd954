target_sources(picket_cli PRIVATE
    bytes.c calls.c demo.c operands.c prompt.c session.c setup.c shell.c views.c
    ../../adapters/classic/listing.c
)

# The shell makes mistakes on purpose, so ASan and Valgrind must not be shown its blocks.
target_link_libraries(picket_cli PUBLIC picket-plain)

picket_optional(Edit MODULE libedit PACKAGE libedit-dev FOR "the shell's history and completion")
if(Edit_FOUND)
    target_compile_definitions(picket_cli PRIVATE HAVE_LIBEDIT)
    target_link_libraries(picket_cli PRIVATE PkgConfig::Edit)
endif()
