/* Built twice, with frames of different sizes but the same code addresses. */
void plugin_call(void (*function)(void));

void plugin_call(void (*function)(void))
{
    volatile char padding[PADDING];
    padding[0] = 0;
    function();
    padding[1] = padding[0];
}
