/* Does all that the core must not, to show that the script `freestanding` would notice. */
int offend(int number);

static _Atomic int calls;

int offend(int number)
{
    return (int)(number * 0.3) + calls;
}
