/* Leaves frames by every kind of longjmp, then calls from deeper in the stack than they were. */
#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

#include "witness.h"

static jmp_buf plain;
static sigjmp_buf with_mask;

TRACED static void after(const struct call *caller)
{
    CALLED(caller);
    RETURNED();
}

TRACED static void dive(const struct call *caller, int levels, int how)
{
    CALLED(caller);
    if (levels > 0)
        dive(&self, levels - 1, how);
    else if (how == 0)
        longjmp(plain, 1);
    else if (how == 1)
        _longjmp(plain, 1);
    else if (how == 2)
        siglongjmp(with_mask, 1);
    RETURNED();
}

TRACED UNTRACED static void from_further_down(const struct call *caller)
{
    volatile char *room = alloca(5000);
    room[0] = 0;
    after(caller);
    room[1] = 0;
}

TRACED static void catcher(const struct call *caller, int round)
{
    CALLED(caller);
    if (round % 4 == 2) {
        if (!sigsetjmp(with_mask, round % 8 == 2))
            dive(&self, round % 7, 2);
    } else if (!setjmp(plain)) {
        dive(&self, round == 1 ? 3000 : round % 5, round % 4);
    }
    if (round % 3 == 0)
        from_further_down(&self);
    else if (round % 3 == 1)
        after(&self);
    RETURNED();
}

int main(void)
{
    CALLED(NULL);
    for (int round = 0; round < 100000; round++)
        catcher(&self, round);
    puts("done");
    RETURNED();
    return 0;
}
