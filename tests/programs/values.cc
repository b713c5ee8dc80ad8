/* Values of every kind that a monitor can name. */
#include <atomic>
#include <csetjmp>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <sys/mman.h>

#define KEPT __attribute__((noinline))

volatile long sink;
int level = 3;
const char *banner = "open";
std::atomic<long> served{70};
int grid[2][3] = {{1, 2, 3}, {4, 5, 6}};

namespace outer
{
int level = 8;

KEPT void scoped()
{
    static volatile int visits = 11;
    sink += visits + level;
}
} // namespace outer

struct base {
    short tag;
};

/* NOLINTBEGIN(misc-non-private-member-variables-in-classes) */
struct node : base {
    node *next;
    unsigned flag : 3;
    int small : 5;
    char name[4];
    union {
        int whole;
        float part;
    };
    std::string text;

    KEPT void poke(int by)
    {
        small += by;
    }
};

/* NOLINTEND(misc-non-private-member-variables-in-classes) */

struct pair {
    int first;
    double second;
};

KEPT void walk(const node *list)
{
    sink += (long)list;
}

KEPT void by_reference(const node &one, const int &number, std::string_view view)
{
    sink += one.tag + number + (long)view.size() + (long)view.data();
}

KEPT void owned(const std::unique_ptr<pair> &one, const std::shared_ptr<pair> &other)
{
    sink += one->first + other->first;
}

KEPT int fill(int *out, char *buffer, std::string &text, const char *constant)
{
    *out += 5;
    memcpy(buffer, "new", 4);
    text += "!";
    ((char *)constant)[0] = 'X';
    return 1;
}

/* Each is a tail call, at -O2. */
KEPT int last(int *out)
{
    return *out += 100;
}

KEPT int middle(int *own, int *out)
{
    *own = 7;
    return last(out);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
KEPT void deep(long *out, long left)
{
    long inner = 0;
    if (left > 0)
        deep(&inner, left - 1);
    *out = inner + 1;
}

KEPT pair made(int first)
{
    return {first, first + 0.5};
}

KEPT std::string named(int count)
{
    return std::string((size_t)count, 'n');
}

KEPT node *found(node *list)
{
    return list->next;
}

static jmp_buf landing;

KEPT void leave(int *out, bool jumps)
{
    *out = 9;
    if (jumps)
        longjmp(landing, 1); /* NOLINT(cert-err52-cpp) */
    sink++;
}

KEPT void throws(const char *why)
{
    throw std::runtime_error(why);
}

static void bad_pointers()
{
    char *pages = (char *)mmap(nullptr, 8192, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + 4096, 4096, PROT_NONE);
    for (char *volatile address : {(char *)nullptr, (char *)-8, pages + 4096, pages + 4088})
        walk((const node *)address);
}

int main(int argc, char **)
{
    node second{{2}, nullptr, 1, 3, {'f', 'u', 'l', 'l'}, {6}, std::string("a\0b", 3)};
    node first{{1}, &second, 5, -9, "abc", {4}, std::string(2000, 'x')};
    walk(&first);
    if (argc > 1)
        bad_pointers();
    by_reference(second, 17, std::string_view("viewed").substr(0, 4));
    owned(std::make_unique<pair>(pair{1, 2}), std::make_shared<pair>(pair{3, 4}));
    int out = argc, own = 0;
    char buffer[8] = "old", constant[] = "same";
    std::string text = "hey";
    sink += fill(&out, buffer, text, constant) + middle(&own, &out);
    long count = 0;
    deep(&count, 20000);
    sink += made(argc + 1).first + (long)named(argc + 2).size() + found(&first)->tag;
    first.poke(argc);
    outer::scoped();
    static volatile int round;
    setjmp(landing); /* NOLINT(cert-err52-cpp) */
    leave(&own, round++ < 100);
    try {
        throws("because");
    } catch (const std::runtime_error &) {
        sink += level + grid[1][argc] + *banner + served;
    }
    puts("done");
}
