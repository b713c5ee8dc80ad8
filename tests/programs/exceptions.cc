/* C++ exceptions: rethrown, caught in recursion or by untraced code, with destructors that run
 * while they unwind, from a static's initializer, and from inside the library. */
#include <cstdio>

#include "witness.h"

namespace std // NOLINT(cert-dcl58-cpp)
{
[[noreturn]] void __throw_out_of_range(const char *); // NOLINT: libstdc++'s own
}

TRACED static void helper(const call *caller)
{
    CALLED(caller);
    RETURNED();
}

TRACED UNTRACED static void from_further_down(const call *caller)
{
    volatile char room[5000];
    room[0] = 0;
    helper(caller);
    room[1] = room[0];
}

struct guard {
    const call *owner; // NOLINT(misc-non-private-member-variables-in-classes)
    TRACED ~guard()
    {
        CALLED_AS(owner, "guard::~guard");
        helper(&self);
        RETURNED();
    }
};

struct quiet_guard {
    const call *owner; // NOLINT(misc-non-private-member-variables-in-classes)
    TRACED UNTRACED ~quiet_guard()
    {
        from_further_down(owner);
    }
};

TRACED static int thrower(const call *caller, int levels)
{
    CALLED(caller);
    if (levels == 0)
        throw 0;
    if (levels == -1)
        std::__throw_out_of_range("from the library");
    if (levels % 3 == 1) {
        guard held{&self};
        thrower(&self, levels - 1);
    } else if (levels % 3 == 2) {
        quiet_guard held{&self};
        thrower(&self, levels - 1);
    } else {
        thrower(&self, levels - 1);
    }
    RETURNED();
    return levels;
}

TRACED static void recursive_catcher(const call *caller, int levels)
{
    CALLED(caller);
    try {
        if (levels > 0)
            recursive_catcher(&self, levels - 1);
        else
            thrower(&self, 4);
    } catch (int) {
        from_further_down(&self);
        if (levels < 3)
            throw;
    }
    RETURNED();
}

TRACED UNTRACED static void untraced_catcher(const call *caller, int levels)
{
    try {
        thrower(caller, levels);
    } catch (...) {
        from_further_down(caller);
    }
}

TRACED static int lazy(const call *caller)
{
    CALLED(caller);
    static int value = thrower(&self, 1);
    RETURNED();
    return value;
}

int main() // NOLINT(bugprone-exception-escape)
{
    CALLED(nullptr);
    for (int round = 0; round < 500; round++) {
        recursive_catcher(&self, 3 + round % 3);
        untraced_catcher(&self, round % 8 - 1);
        try {
            lazy(&self);
        } catch (int) {
            helper(&self);
        }
    }
    puts("done");
    RETURNED();
}
