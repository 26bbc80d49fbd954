set(PICKET_CLASSIC_HEAP_SIZE 1048576 CACHE STRING "Bytes in the static heap of my_malloc")

add_library(picket-classic STATIC listing.c my_malloc.c simple_malloc.c)
picket_target(picket-classic STRICT)
target_compile_definitions(picket-classic PRIVATE CLASSIC_HEAP_SIZE=${PICKET_CLASSIC_HEAP_SIZE})
target_link_libraries(picket-classic PUBLIC picket)
picket_install(picket-classic classic)
