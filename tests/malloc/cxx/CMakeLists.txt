enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra $<$<COMPILE_LANGUAGE:CXX>:-fsized-deallocation>)

# picket_add_cxx_test(NAME OPTIONS STATUS PATTERN PROGRAM [ARGUMENT])
function(picket_add_cxx_test name options status pattern program)
    picket_add_program_test(malloc_cxx.${name} ${status} "${pattern}"
                            ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:${program}> ${ARGN})
    set_tests_properties(malloc_cxx.${name} PROPERTIES LABELS malloc
                         ENVIRONMENT PICKET_OPTIONS=${options})
endfunction()

function(picket_add_cxx_program name source)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE picket-malloc ${CMAKE_DL_LIBS})
    target_link_options(${name} PRIVATE LINKER:--no-as-needed)
    add_dependencies(preload_tests ${name})
endfunction()

picket_add_cxx_program(operators operators.cpp)
foreach(mode hardened debug guard)
    picket_add_cxx_test(${mode} mode=${mode} 0 "" operators)
endforeach()
picket_add_cxx_test(wrong-size "" 134 "wrong size, noticed by delete" operators wrong-size)
foreach(mistake array-delete new-free new-realloc strdup-delete aligned-delete)
    picket_add_cxx_test(${mistake} mode=debug 134 "mismatched free" operators ${mistake})
endforeach()

add_library(operators-plugin MODULE operators.cpp)
target_include_directories(operators-plugin PRIVATE ${Picket_SOURCE_DIR}/src/include)
add_dependencies(preload_tests operators-plugin)
picket_add_cxx_program(plugin-host host.c)
picket_plain_program(plugin-host)
picket_add_cxx_test(plugin mode=debug 0 "" plugin-host $<TARGET_FILE:operators-plugin>)

foreach(which new delete both)
    picket_add_cxx_program(replaced-${which} replaced.cpp)
    target_compile_definitions(replaced-${which} PRIVATE
                               REPLACE_NEW=$<NOT:$<STREQUAL:${which},delete>>
                               REPLACE_DELETE=$<NOT:$<STREQUAL:${which},new>>)
    target_compile_options(replaced-${which} PRIVATE
        $<$<CXX_COMPILER_ID:GNU>:-Wno-sized-deallocation -Wno-mismatched-new-delete>)
    picket_add_cxx_test(replaced-${which} mode=debug 0 "" replaced-${which})
endforeach()
