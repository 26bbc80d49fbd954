# What ci/budget reads, for each build of the core that it reports on.

function(picket_add_budget name)
    picket_add_core(budget_${name} ${ARGN} OPTIONS -fcallgraph-info=su)
    add_executable(measure_${name} measure.c ../churn.c)
    picket_target(measure_${name})
    target_link_libraries(measure_${name} PRIVATE board_stdio budget_${name})
    add_dependencies(budget measure_${name})
endfunction()

add_custom_target(budget)
picket_add_budget(default GRANULE 16)
picket_add_budget(granule_8 GRANULE 8)
picket_add_budget(compact COMPACT GRANULE 16)
picket_add_budget(compact_granule_8 COMPACT GRANULE 8)

# picket_add_adapter_budget(NAME DEFINITION...): both adapters, on the default build.
function(picket_add_adapter_budget name)
    add_executable(${name} adapters.c ../churn.c ../freertos/kernel.c ${adapters}/freertos.c
                           ${adapters}/libc.c)
    picket_target(${name})
    target_include_directories(${name} PRIVATE ../freertos)
    target_compile_definitions(${name} PRIVATE KERNEL_IS_QUIET configTOTAL_HEAP_SIZE=32768 ${ARGN})
    target_compile_options(${name} PRIVATE -fno-builtin -fcallgraph-info=su)
    target_link_options(${name} PRIVATE --specs=nano.specs --specs=nosys.specs)
    target_link_libraries(${name} PRIVATE board budget_default)
    add_dependencies(budget ${name})
endfunction()

picket_add_adapter_budget(measure_two_heaps PICKET_LIBC_HEAP_SIZE=32768)
picket_add_adapter_budget(measure_one_heap PICKET_LIBC_FREERTOS_HEAP)
picket_add_adapter_budget(measure_history PICKET_LIBC_FREERTOS_HEAP configPICKET_HISTORY=128)
