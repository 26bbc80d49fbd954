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
