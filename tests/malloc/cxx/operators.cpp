// C++'s operators on Picket. Without arguments it makes no mistake; with a name, it makes that one.
#include <picket/malloc.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <malloc.h>
#include <new>
#include <string>

// Its header would change the default mode.
extern "C" void picket_test_fail_nth(std::size_t nth);

#define REQUIRE(claim) ((claim) ? void() : fail(#claim))

namespace
{

void fail(const char *claim)
{
    std::fprintf(stderr, "failed: %s\n", claim);
    std::exit(1);
}

template <typename Type> Type *opaque(Type *pointer)
{
    Type *volatile hidden = pointer;
    return hidden;
}

constexpr std::align_val_t wide{256};
volatile std::size_t too_much = SIZE_MAX / 2;

void *checked(void *block, std::size_t size, std::size_t alignment)
{
    REQUIRE(block != nullptr && malloc_usable_size(block) == size);
    REQUIRE(reinterpret_cast<std::uintptr_t>(opaque(block)) % alignment == 0);
    return std::memset(block, 1, size);
}

std::size_t used_blocks()
{
    picket_usage usage;
    REQUIRE(picket_process_stats(&usage));
    return usage.used_blocks;
}

void use_all_twenty(std::size_t size)
{
    const std::size_t before = used_blocks();
    const auto plain = [size](void *block) { return checked(block, size, 16); };
    const auto aligned = [size](void *block) { return checked(block, size, 256); };
    operator delete(plain(operator new(size)));
    operator delete(plain(operator new(size)), size);
    operator delete(plain(operator new(size, std::nothrow)), std::nothrow);
    operator delete(aligned(operator new(size, wide)), wide);
    operator delete(aligned(operator new(size, wide)), size, wide);
    operator delete(aligned(operator new(size, wide, std::nothrow)), wide, std::nothrow);
    operator delete[](plain(operator new[](size)));
    operator delete[](plain(operator new[](size)), size);
    operator delete[](plain(operator new[](size, std::nothrow)), std::nothrow);
    operator delete[](aligned(operator new[](size, wide)), wide);
    operator delete[](aligned(operator new[](size, wide)), size, wide);
    operator delete[](aligned(operator new[](size, wide, std::nothrow)), wide, std::nothrow);
    operator delete(opaque<void>(nullptr), size);
    REQUIRE(used_blocks() == before);
}

int handler_calls;

void give_up_the_third_time()
{
    if (++handler_calls % 3 == 0) {
        std::set_new_handler(nullptr);
    }
}

void throw_at_once()
{
    handler_calls++;
    throw std::bad_alloc();
}

template <typename Call> bool throws(Call call)
{
    try {
        opaque(call());
    } catch (const std::bad_alloc &) {
        return true;
    }
    return false;
}

void run_out_of_memory()
{
    REQUIRE(throws([] { return operator new(too_much); }));
    REQUIRE(throws([] { return operator new[](too_much, wide); }));
    REQUIRE(opaque(operator new(too_much, std::nothrow)) == nullptr);
    std::set_new_handler(give_up_the_third_time);
    REQUIRE(throws([] { return operator new[](too_much); }) && handler_calls == 3);
    std::set_new_handler(give_up_the_third_time);
    REQUIRE(opaque(operator new[](too_much, std::nothrow)) == nullptr && handler_calls == 6);
    std::set_new_handler(throw_at_once);
    REQUIRE(opaque(operator new(too_much, wide, std::nothrow)) == nullptr && handler_calls == 7);
}

template <typename Call> void *after_one_failure(Call call)
{
    handler_calls = 0;
    std::set_new_handler([] { handler_calls++; });
    picket_test_fail_nth(1);
    return opaque(call());
}

// Each block is still of the form that was asked for.
void recover_from_a_shortage()
{
    using std::nothrow;
    operator delete(after_one_failure([] { return operator new(9); }));
    REQUIRE(handler_calls == 1);
    operator delete(after_one_failure([] { return operator new(9, nothrow); }));
    operator delete[](after_one_failure([] { return operator new[](9, nothrow); }));
    operator delete(after_one_failure([] { return operator new(9, wide, nothrow); }), wide);
    operator delete[](after_one_failure([] { return operator new[](9, wide, nothrow); }), wide);
    std::set_new_handler(throw_at_once);
    REQUIRE(opaque(operator new[](too_much, nothrow)) == nullptr);
    use_all_twenty(9);
    std::set_new_handler(nullptr);
    picket_test_fail_nth(1);
    REQUIRE(opaque(operator new(9, nothrow)) == nullptr);
}

void make_mistake(const std::string &name)
{
    if (name == "wrong-size") {
        operator delete(opaque(operator new(40)), 32);
    } else if (name == "array-delete") {
        delete opaque(new char[1]);
    } else if (name == "new-free") {
        std::free(opaque(new int));
    } else if (name == "new-realloc") {
        opaque(std::realloc(opaque(new int[100000]), 8));
    } else if (name == "aligned-delete") {
        operator delete(opaque(operator new(64, wide)));
    } else if (name == "strdup-delete") {
        delete[] opaque(strdup(name.c_str()));
    }
}

} // namespace

extern "C" int run(const char *mistake)
{
    if (mistake != nullptr) {
        make_mistake(mistake);
        return 0;
    }
    // No operator asks the loader, which would take its lock and clear this error.
    REQUIRE(dlsym(RTLD_DEFAULT, "no such symbol") == nullptr);
    for (const std::size_t size : {0, 1, 40, 5000, 300000}) {
        use_all_twenty(size);
    }
    REQUIRE(dlerror() != nullptr);
    run_out_of_memory();
    recover_from_a_shortage();
    return 0;
}

int main(int /*count*/, char **arguments)
{
    return run(arguments[1]);
}
