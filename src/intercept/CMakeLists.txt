# It wraps glibc's functions by name, and expects dlsym and the threads to be in libc itself.
include(CheckSymbolExists)
set(CMAKE_REQUIRED_DEFINITIONS -D_GNU_SOURCE)
check_symbol_exists(__libc_single_threaded sys/single_threaded.h PICKET_HAS_GLIBC)
check_symbol_exists(execveat unistd.h PICKET_HAS_EXECVEAT)
if(NOT PICKET_HAS_GLIBC OR NOT PICKET_HAS_EXECVEAT)
    message(STATUS "Without glibc 2.34 or later, there is no libpicket-intercept.so")
    return()
endif()

picket_add_layer(picket-intercept SHARED intercept intercept/base intercept/libc intercept/signals)
target_compile_options(picket-intercept PRIVATE -fno-builtin -U_FORTIFY_SOURCE -fno-plt
                       -ftls-model=initial-exec -fasynchronous-unwind-tables)
target_link_libraries(picket-intercept PUBLIC picket-malloc)
target_link_options(picket-intercept PRIVATE LINKER:-z,now LINKER:-z,nodelete LINKER:-z,defs
                    LINKER:-z,start-stop-visibility=hidden)
target_link_options(picket-intercept INTERFACE
    LINKER:--push-state,--no-as-needed,$<TARGET_LINKER_FILE:picket::intercept>,--pop-state)
set_target_properties(picket-intercept PROPERTIES INSTALL_RPATH $ORIGIN)
picket_install(picket-intercept intercept)
