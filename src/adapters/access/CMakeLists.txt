# picket::access: a core that tells the checker what it does, the checker, and the program's flags.

# All of it is one object, in which calls.c sends Picket's own calls of memcpy past the wrappers.
picket_add_core(picket-access UNTUNED DEFINES PICKET_ACCESS
                OPTIONS -fno-sanitize=all -fno-lto -Wp,-U_FORTIFY_SOURCE)
target_sources(picket-access PRIVATE check.c callbacks.c calls.c)
set_target_properties(picket-access PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
picket_install(picket-access access)

# A tail call of memcpy would name its caller's caller, and a fortified one would miss the wrapper.
# Link-time optimisation would check all of the code that it has, or none.
set(flags -fsanitize=kernel-address --param=asan-instrumentation-with-call-threshold=0
          --param=asan-stack=0 --param=asan-globals=0 -fno-optimize-sibling-calls
          -Wp,-U_FORTIFY_SOURCE -fno-lto)
target_compile_options(picket-access INTERFACE "$<$<COMPILE_LANGUAGE:C,CXX>:${flags}>")

# clang would take those flags, and then read shadow memory. It refuses this one, by name.
target_compile_options(picket-access INTERFACE $<$<C_COMPILER_ID:Clang>:--picket-access-needs-gcc>)

file(STRINGS calls.c wrapped REGEX "^WRAP\\(")
list(TRANSFORM wrapped REPLACE "WRAP\\(([a-z]+)\\).*" "--wrap=\\1")
list(JOIN wrapped "," wrapped)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS calls.c)

# The library comes first on the command line, so that its core replaces any other that is linked.
target_link_options(picket-access INTERFACE LINKER:${wrapped}
                    LINKER:--undefined=picket_access_unchecked $<TARGET_FILE:picket::access>)
