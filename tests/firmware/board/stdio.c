/* Connects newlib's streams and files to the host, through its semihosting library. */
#include <stdio.h>

void initialise_monitor_handles(void);

__attribute__((constructor)) static void open_streams(void)
{
    initialise_monitor_handles();
    /* The board exits without flushing. */
    setvbuf(stdout, NULL, _IOLBF, 0);
}
