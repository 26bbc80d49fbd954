// Loses a block, or makes a mistake, as its argument says. A comment with an @ marks a line.
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

namespace shop
{

void *volatile last;

inline __attribute__((always_inline)) void fetch()
{
    last = new long; /* @new */
}

// NOLINTNEXTLINE(misc-no-recursion): it makes a deep stack
__attribute__((noinline)) void order(int depth)
{
    depth == 0 ? fetch() : order(depth - 1);
    last = nullptr;
}

} // namespace shop

// Stale copies of a pointer would keep its block reachable.
static void wipe_stack()
{
    volatile char bytes[16384];
    for (volatile char &byte : bytes) {
        byte = 0;
    }
}

int main(int argc, char **argv)
{
    const std::string scene = argc > 1 ? argv[1] : "";
    if (scene == "new" || scene == "deep") {
        shop::order(scene == "deep" ? 28 : 0);
    } else if (scene == "strdup") {
        shop::last = strdup(argv[1]); /* @strdup */
    } else if (scene == "vector") {
        shop::last = new (alloca(64)) std::vector<long>(9); /* @vector */
        std::memset(shop::last, 0, 64);
    } else if (scene == "overlap") {
        char *text = strdup("overlapping");
        std::memcpy(text, text + 1, scene.size());
        std::free(text);
    }
    shop::last = nullptr;
    wipe_stack();
}
