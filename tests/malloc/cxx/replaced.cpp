// A program that replaces some operators and not others. The rest must end up in its own, as the
// standard's defaults do, and no pairing of malloc, new and delete that results is a mistake.
#include <cstdlib>
#include <dlfcn.h>
#include <new>

namespace
{

int news, deletes;

// With both replaced, the program can keep a header of its own before each object.
constexpr std::size_t header = REPLACE_NEW && REPLACE_DELETE ? 16 : 0;

struct Object {
    ~Object()
    {
        last = this;
    }
    static Object *volatile last;
};

Object *volatile Object::last;

} // namespace

#if REPLACE_NEW
// NOLINTNEXTLINE(cert-dcl54-cpp,misc-new-delete-overloads): that is what is tested
__attribute__((noinline)) void *operator new(std::size_t size)
{
    news++;
    char *block = static_cast<char *>(std::malloc(size + header + 3));
    return block + header;
}
#endif

#if REPLACE_DELETE
// NOLINTNEXTLINE(cert-dcl54-cpp,misc-new-delete-overloads)
__attribute__((noinline)) void operator delete(void *object) noexcept
{
    deletes++;
    std::free(static_cast<char *>(object) - header);
}
#endif

static bool pairs_up()
{
    news = deletes = 0;
    delete (Object::last = new Object);
    delete[](Object::last = new Object[3]);
    delete (Object::last = new (std::nothrow) Object);
    delete[](Object::last = new (std::nothrow) Object[3]);
    return news == 4 * REPLACE_NEW && deletes == 4 * REPLACE_DELETE;
}

// The second time no operator asks the loader, which would clear its error.
int main()
{
    const bool is_right = pairs_up() && dlsym(RTLD_DEFAULT, "no such symbol") == nullptr &&
                          pairs_up() && dlerror() != nullptr;
    return is_right ? 0 : 1;
}
