# Everything but main is a library, so that tests can call it.
add_library(picket_cli STATIC
    decode.c lines.c options.c policy.c progress.c terminal.c words.c
)
picket_target(picket_cli STRICT)
add_subdirectory(replay)
add_subdirectory(run)
add_subdirectory(shell)

add_executable(picket_command main.c)
picket_target(picket_command STRICT)
set_target_properties(picket_command PROPERTIES OUTPUT_NAME picket)
target_link_libraries(picket_command PRIVATE picket_cli)
picket_install(picket_command command)
