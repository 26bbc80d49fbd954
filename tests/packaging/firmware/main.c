/* Succeeds if the kernel's heap notices a second free of a block from malloc, and knows its past.
 */
#include "FreeRTOS.h"
#include "board.h"

#ifdef TWO_FILES
#include "picket_freertos.h"
#include "picket_libc.h"
#else
#include <picket/freertos.h>
#include <picket/libc.h>
#endif

#include <stdlib.h>

static void finish(const picket_fault *fault, void *context)
{
    picket_callers callers;
    (void)context;
    board_exit(fault->kind != PICKET_FAULT_DOUBLE_FREE || !picket_libc_callers(fault, &callers));
}

void picket_freertos_configure(picket_config *config)
{
    config->on_fault = finish;
}

int main(void)
{
    void *block = malloc(10);
    vPortFree(block);
    free(block);
    return 1;
}
