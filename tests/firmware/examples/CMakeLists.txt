# The programs of docs/firmware-recipes.md. tests/examples replays the trace.

list(APPEND qemu -icount shift=2)
picket_add_firmware(recipe.interrupts interrupts.c ../churn.c LIBRARIES board picket)
picket_add_firmware(recipe.dma dma.c LIBRARIES board picket)
picket_add_firmware(recipe.trace trace.c FLAGS --specs=nano.specs LIBRARIES board_stdio picket
                    PRINTS "picket-trace 1\na 0x2[0-9a-f]+ 100\n.* 7\nf 0x2[0-9a-f]+\n")
add_test(NAME recipe.manual COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/../quoted.py
                                    ${Picket_SOURCE_DIR}/docs/firmware-recipes.md ${CMAKE_CURRENT_SOURCE_DIR})
