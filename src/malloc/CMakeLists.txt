# The process allocator. Its blocks suit any type, so its granule is 16 whatever the build's is.
find_package(Threads REQUIRED)

# gcc would turn malloc and memset into calloc, inside calloc. Other TLS models allocate.
set(inside_malloc -fno-builtin-malloc -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
                  -ftls-model=initial-exec -fno-plt -fasynchronous-unwind-tables)

function(picket_add_hosted name)
    picket_add_core(${name} HOSTED GRANULE 16 OPTIONS ${inside_malloc} ${ARGN})
    target_compile_options(${name} INTERFACE ${inside_malloc})
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ON)
endfunction()

picket_add_hosted(picket-hosted)

# picket_add_layer(TARGET TYPE FOLDER...) makes a library of whole folders.
function(picket_add_layer target type)
    picket_sources(sources ${ARGN})
    add_library(${target} ${type} ${sources})
    picket_target(${target} STRICT)
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON
                                               C_VISIBILITY_PRESET hidden)
endfunction()

# picket_add_process(SUFFIX CORE) makes picket-debug, picket-process and picket-malloc. The second is
# all but the entry points, so that tests can drive it beside a sanitizer's malloc.
function(picket_add_process suffix core)
    set(debug picket-debug${suffix})
    set(process picket-process${suffix})
    set(malloc picket-malloc${suffix})
    picket_add_layer(${debug} STATIC platform/linux debug/inject debug/leaks debug/report
                     debug/trace debug/unwind)
    target_link_libraries(${debug} PUBLIC ${core} Threads::Threads ${CMAKE_DL_LIBS})
    picket_add_layer(${process} OBJECT malloc malloc/arena malloc/base malloc/cache malloc/inspect
                     malloc/large malloc/thread)
    target_link_libraries(${process} PUBLIC ${debug})
    set_target_properties(${debug} ${process} PROPERTIES EXCLUDE_FROM_ALL ON)
    if(PICKET_SANITIZED)
        target_compile_definitions(${debug} PRIVATE PICKET_SANITIZED)
        return()
    endif()

    picket_add_layer(${malloc} SHARED malloc/api)
    target_link_libraries(${malloc} PRIVATE ${process})
    # Binding now keeps the loader, which allocates, out of calls. See init.c for initfirst.
    set(exports ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
    target_link_options(${malloc} PRIVATE LINKER:--version-script=${exports}
        LINKER:-z,now LINKER:-z,nodelete LINKER:-z,initfirst LINKER:-z,defs LINKER:--as-needed)
    set_target_properties(${malloc} PROPERTIES LINK_DEPENDS ${exports})
endfunction()

if(TARGET picket-hosted_tuned)
    set_source_files_properties(fast_path.c PROPERTIES COMPILE_OPTIONS "${PICKET_TUNED_OPTIONS}")
endif()

picket_add_process("" picket-hosted)
if(TARGET picket-malloc)
    target_include_directories(picket-malloc INTERFACE
                               $<BUILD_INTERFACE:${Picket_SOURCE_DIR}/src/include>
                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    # The linker would drop the library from a program that allocates only through other libraries.
    target_link_options(picket-malloc INTERFACE
        LINKER:--push-state,--no-as-needed,$<TARGET_LINKER_FILE:picket::malloc>,--pop-state)
    picket_install(picket-malloc malloc)
endif()

# For tests, a twin that checks its use of locks. Where fuzz/schedule can run, the twin also has the
# switch points of core/atomics.h. tests/CMakeLists.txt adds what both of these call.
if(PICKET_TESTS AND NOT CMAKE_CROSSCOMPILING AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    picket_add_hosted(picket-hosted-checked DEFINES PICKET_SWITCH_POINTS)
    picket_add_process(-checked picket-hosted-checked)
elseif(PICKET_TESTS)
    picket_add_process(-checked picket-hosted)
endif()
