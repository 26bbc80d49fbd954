// With LIBRARY, a library that has a delete of its own; without, a correct program that uses it.
#include <cstdlib>

struct Note {
    long words[4];
};

void discard(Note *note);

#ifdef LIBRARY
__attribute__((noinline)) static void private_delete(void *block)
{
    std::free(block);
}

void discard(Note *note)
{
    private_delete(note);
}
#else
int main(int count, char ** /*arguments*/)
{
    discard(new Note());
    void (*volatile indirectly)(Note *) = discard;
    indirectly(new Note());
    Note *volatile note = new Note();
    if (count > 1) {
        std::free(note);
    }
    return 0;
}
#endif
