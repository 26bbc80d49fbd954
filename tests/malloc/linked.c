/* Says whether it runs with more privileges than its user has. */
#include <picket/malloc.h>

#include <stdio.h>
#include <sys/auxv.h>

int main(void)
{
    puts(getauxval(AT_SECURE) != 0 ? "secure" : "ordinary");
    return picket_process_verify(NULL) ? 0 : 1;
}
