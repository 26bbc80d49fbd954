# The process allocator. Its blocks suit any type, so its granule is 16 whatever the build's is.

# gcc would turn malloc and memset into calloc, inside calloc. Other TLS models allocate.
set(inside_malloc -fno-builtin-malloc -fno-builtin-calloc -fno-builtin-realloc -fno-builtin-free
                  -ftls-model=initial-exec -fno-plt -fasynchronous-unwind-tables)

# Even libFuzzer's build inlines little here, since the heap's own harnesses explore each copy.
set(defines PICKET_HOSTED)
if(PICKET_SANITIZED)
    list(APPEND defines PICKET_SELDOM_INLINE)
endif()
picket_add_core(picket-hosted GRANULE 16 DEFINES ${defines} OPTIONS ${inside_malloc})

# Everything but the entry points, so that tests can drive it beside a sanitizer's malloc.
add_library(picket-process OBJECT
    afterlife.c arena.c audit.c cache.c findings.c general.c job.c leaks.c ledger.c lifecycle.c
    margins.c mend.c nested.c observe.c options.c paged.c pagemap.c pool.c queue.c quick.c range.c
    returns.c site.c slow.c threads.c trap.c upkeep.c usage.c verdict.c walk.c
    ../debug/list.c ../debug/losses.c ../debug/reach.c ../platform/freeze.c ../platform/mappings.c
    ../platform/own_stack.c ../platform/process.c
)
get_target_property(core_defines picket-hosted COMPILE_DEFINITIONS)
target_compile_definitions(picket-process PUBLIC ${core_defines})
if(TARGET picket-hosted_tuned)
    set_source_files_properties(quick.c PROPERTIES COMPILE_OPTIONS "${PICKET_TUNED_OPTIONS}")
endif()
target_compile_options(picket-process PUBLIC ${inside_malloc})
find_package(Threads REQUIRED)
target_link_libraries(picket-process PUBLIC picket-debug picket-hosted Threads::Threads
                                            ${CMAKE_DL_LIBS})
set_target_properties(picket-hosted picket-process PROPERTIES EXCLUDE_FROM_ALL ON)

set(targets picket-process)
if(NOT PICKET_SANITIZED)
    add_library(picket-malloc SHARED entry_c.c entry_cxx.c entry_info.c)
    target_link_libraries(picket-malloc PRIVATE picket-process)
    target_include_directories(picket-malloc INTERFACE
                               $<BUILD_INTERFACE:${Picket_SOURCE_DIR}/src/include>
                               $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    # Binding now keeps the loader, which allocates, out of calls. See lifecycle.c for initfirst.
    target_link_options(picket-malloc PRIVATE
        LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
        LINKER:-z,now LINKER:-z,nodelete LINKER:-z,initfirst LINKER:-z,defs LINKER:--as-needed)
    set_target_properties(picket-malloc PROPERTIES
                          LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
    # The linker would drop the library from a program that allocates only through other libraries.
    target_link_options(picket-malloc INTERFACE
        LINKER:--push-state,--no-as-needed,$<TARGET_LINKER_FILE:picket::malloc>,--pop-state)
    picket_install(picket-malloc malloc)
    list(APPEND targets picket-malloc)
endif()

foreach(target IN LISTS targets)
    picket_target(${target} STRICT)
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON
                                               C_VISIBILITY_PRESET hidden)
endforeach()
