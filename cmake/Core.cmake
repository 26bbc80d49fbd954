# The core is built several ways: as libpicket.a, inside the process allocator, and for tests.

# For x86-64. The vectors are written out; those that the compiler would add only shuffle counters.
set(PICKET_TUNED_OPTIONS -mavx2 -mbmi -mbmi2 -mlzcnt -fno-tree-vectorize -fno-tree-slp-vectorize)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    # Or it works out the places of all the poison's vectors first, and parks them on the stack.
    list(APPEND PICKET_TUNED_OPTIONS -fno-tree-slsr)
endif()

# picket_sources(VARIABLE FOLDER...) lists the C files of some folders of src/, without subfolders.
function(picket_sources variable)
    list(TRANSFORM ARGN REPLACE ".+" "${Picket_SOURCE_DIR}/src/\\0/*.c")
    file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
    set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# picket_add_core(NAME [COMPACT|HOSTED|UNTUNED] [GRANULE 8|16] [DEFINES ...] [OPTIONS ...]) makes a
# static library.
function(picket_add_core name)
    cmake_parse_arguments(ARG "COMPACT;HOSTED;UNTUNED" "GRANULE" "DEFINES;OPTIONS" ${ARGN})
    if(NOT ARG_GRANULE)
        set(ARG_GRANULE ${PICKET_GRANULE})
    endif()

    set(operations allocate.c release.c resize.c)
    set(variant core/full)
    set(firmware core/firmware)
    set(role FUZZED_CORE)
    if(ARG_COMPACT)
        set(variant core/compact)
    elseif(ARG_HOSTED)
        set(role "")
        set(firmware "")
        list(APPEND variant core/host)
        list(APPEND operations host/batches.c host/in_place.c)
        list(APPEND ARG_DEFINES PICKET_HOSTED)
    endif()
    list(TRANSFORM operations PREPEND ${Picket_SOURCE_DIR}/src/core/)
    picket_sources(sources core core/index core/inspect ${variant} ${firmware})
    if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
        list(APPEND sources ${Picket_SOURCE_DIR}/src/platform/linux.c)
    else()
        list(APPEND sources ${Picket_SOURCE_DIR}/src/platform/bare_metal.c)
    endif()

    add_library(${name} STATIC ${sources})
    target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${Picket_SOURCE_DIR}/src/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    if(NOT ARG_GRANULE EQUAL 16)
        target_compile_definitions(${name} PUBLIC PICKET_GRANULE=${ARG_GRANULE})
    endif()
    if(ARG_COMPACT)
        target_compile_definitions(${name} PUBLIC PICKET_COMPACT)
    endif()
    set(targets ${name})

    # As one unit, a function that the headers define is compiled once, not once for each file.
    # With a section for each, the linker can still drop those that a program does not call.
    if(CMAKE_SYSTEM_NAME STREQUAL "Generic" AND CMAKE_C_COMPILER_ID MATCHES "GNU|Clang")
        set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
        list(APPEND ARG_OPTIONS -ffunction-sections -fdata-sections)
    elseif(PICKET_SANITIZED OR NOT name MATCHES "^picket(-hosted)?$")
        # There are many copies that only tests use. This halves the time to build each.
        set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
        list(APPEND ARG_OPTIONS $<$<C_COMPILER_ID:GNU,Clang>:-g1>)
    endif()

    if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8
       AND CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT ARG_COMPACT AND NOT ARG_UNTUNED)
        add_library(${name}_tuned OBJECT ${operations})
        target_compile_definitions(${name}_tuned PRIVATE PICKET_TUNED_PATH
                                                         PICKET_GRANULE=${ARG_GRANULE})
        target_compile_options(${name}_tuned PRIVATE ${PICKET_TUNED_OPTIONS})
        target_sources(${name} PRIVATE $<TARGET_OBJECTS:${name}_tuned>)
        list(APPEND ARG_DEFINES PICKET_HAS_TUNED_PATH)
        list(APPEND targets ${name}_tuned)
    endif()

    if(ARG_HOSTED)
        target_compile_definitions(${name} INTERFACE ${ARG_DEFINES}) # for core/host.h
    endif()

    foreach(target IN LISTS targets)
        picket_target(${target} STRICT ${role})
        target_compile_definitions(${target} PRIVATE ${ARG_DEFINES})
        target_compile_options(${target} PRIVATE ${ARG_OPTIONS})
        if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
            set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
        endif()
    endforeach()
endfunction()
