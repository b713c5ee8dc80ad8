/* Uses every form of new and delete, and the relatives of malloc. It prints how many blocks and
 * bytes it has allocated, and how many it leaks. With an argument, it runs out of memory instead.
 */
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <malloc.h>
#include <new>

#ifdef __cpp_aligned_new
/* NOLINTBEGIN(clang-analyzer-*): the leaks are the point */
void operator delete(void *, size_t) noexcept;
void operator delete[](void *, size_t) noexcept;
void operator delete(void *, size_t, std::align_val_t) noexcept;
void operator delete[](void *, size_t, std::align_val_t) noexcept;

static void *volatile sink;
static size_t blocks, bytes;

static void *counted(void *block, size_t size)
{
    blocks++;
    bytes += size;
    sink = block;
    return sink;
}

#define NEW(size, ...) counted(operator new(size, ##__VA_ARGS__), size)
#define NEW_ARRAY(size, ...) counted(operator new[](size, ##__VA_ARGS__), size)

static const auto wide = std::align_val_t(64);

static void free_each_way()
{
    operator delete(NEW(0));
    operator delete(NEW(11), 11);
    operator delete(NEW(12, std::nothrow), std::nothrow);
    operator delete(NEW(13, wide), wide);
    operator delete(NEW(14, wide), 14, wide);
    operator delete(NEW(15, wide, std::nothrow), wide, std::nothrow);
    operator delete[](NEW_ARRAY(20));
    operator delete[](NEW_ARRAY(21), 21);
    operator delete[](NEW_ARRAY(22, std::nothrow), std::nothrow);
    operator delete[](NEW_ARRAY(23, wide), wide);
    operator delete[](NEW_ARRAY(24, wide), 24, wide);
    operator delete[](NEW_ARRAY(25, wide, std::nothrow), wide, std::nothrow);
}

static void leak_each_way()
{
    NEW(100), NEW(101, std::nothrow), NEW(128, wide), NEW(192, wide, std::nothrow);
    NEW_ARRAY(200), NEW_ARRAY(201, std::nothrow), NEW_ARRAY(256, wide);
    NEW_ARRAY(320, wide, std::nothrow);
    counted(malloc(30), 30), counted(calloc(3, 11), 33), counted(aligned_alloc(64, 64), 64);
    counted(memalign(32, 35), 35), counted(reallocarray(nullptr, 4, 9), 36);
    counted(strdup("leaked"), 7), counted(strndup("leaked", 3), 4);
    void *block = nullptr;
    if (posix_memalign(&block, 32, 37) == 0)
        counted(block, 37);
}

static void *reserve;

static void give_up_reserve()
{
    puts("handler");
    free(reserve);
    std::set_new_handler(nullptr);
}

static void run_out()
{
    volatile size_t huge = size_t(1) << 60;
    sink = reserve = malloc(500);
    std::set_new_handler(give_up_reserve);
    try {
        sink = operator new(huge);
    } catch (const std::bad_alloc &) {
        puts("bad_alloc");
    }
    puts((sink = operator new[](huge, std::nothrow)) ? "block" : "null");
    NEW(9);
}

int main(int argc, char **)
{
    if (argc > 1) {
        run_out();
        return 0;
    }
    free_each_way();
    free_each_way();
    size_t freed_blocks = blocks, freed_bytes = bytes;
    leak_each_way();
    printf("%zu %zu %zu %zu\n", blocks, bytes, blocks - freed_blocks, bytes - freed_bytes);
}
/* NOLINTEND(clang-analyzer-*) */
#endif
