find_package(Threads REQUIRED)

if(NOT TARGET picket-malloc)
    return()
endif()

# The matrix is built without Picket, so that ci/bench can run it on other allocators too.
add_executable(matrix matrix.c mistakes.c)
picket_target(matrix)
target_link_libraries(matrix PRIVATE Threads::Threads)
add_dependencies(matrix picket-malloc)

function(picket_add_matrix name reach options)
    add_test(NAME matrix.${name} COMMAND matrix ${reach})
    set_tests_properties(matrix.${name} PROPERTIES LABELS malloc ENVIRONMENT
                         "LD_PRELOAD=$<TARGET_FILE:picket-malloc>;PICKET_OPTIONS=${options}")
endfunction()

picket_add_matrix(hardened hardened "")
picket_add_matrix(hardened-mprotect hardened guard_method=mprotect)
picket_add_matrix(debug hardened mode=debug)
picket_add_matrix(guard guard mode=guard)
picket_add_matrix(guard-mprotect guard mode=guard:guard_method=mprotect)
picket_add_matrix(guard-front hardened mode=guard:guard=front)
