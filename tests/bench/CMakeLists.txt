# Programs that ci/bench runs. None is a test: times are never asserted.

function(picket_add_bench name)
    cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
    add_executable(bench-${name} ${ARG_SOURCES})
    picket_target(bench-${name})
    target_link_libraries(bench-${name} PRIVATE ${ARG_LIBRARIES})
endfunction()

picket_add_core(bench-core-8 GRANULE 8)
set_target_properties(bench-core-8 PROPERTIES EXCLUDE_FROM_ALL ON)

if(TARGET picket_cli)
    picket_add_bench(traces SOURCES traces.c workload.c LIBRARIES picket picket_cli m)
    picket_add_bench(traces-8 SOURCES traces.c workload.c LIBRARIES bench-core-8 picket_cli m)
endif()
picket_add_bench(holes SOURCES holes.c LIBRARIES picket)
picket_add_bench(scale SOURCES scale.c LIBRARIES picket)

find_package(Threads REQUIRED)
picket_add_bench(patterns SOURCES patterns.c LIBRARIES Threads::Threads)
picket_add_bench(sweep SOURCES sweep.c LIBRARIES Threads::Threads)
picket_add_bench(soak SOURCES soak.c LIBRARIES Threads::Threads)

# The drop-in malloc as it runs on an x86-64 CPU without AVX2.
if(TARGET picket-malloc)
    picket_add_layer(bench-no-avx2 MODULE malloc/api)
    target_sources(bench-no-avx2 PRIVATE no_avx2.c)
    target_link_libraries(bench-no-avx2 PRIVATE picket-process)
    target_link_options(bench-no-avx2 PRIVATE LINKER:--wrap=pk_cpu_is_tuned LINKER:-z,now)
    set_target_properties(bench-no-avx2 PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
