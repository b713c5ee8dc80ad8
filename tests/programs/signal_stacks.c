/* Handlers on alternate stacks above and below the main one, which return or jump out. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

#include "witness.h"

#define STACK_BYTES 65536

static const struct call *volatile interrupted;
static sigjmp_buf out;

TRACED static void leaf(const struct call *caller, int jump)
{
    CALLED(caller);
    if (jump)
        siglongjmp(out, 1);
    RETURNED();
}

TRACED static void handler(int number)
{
    CALLED(interrupted);
    leaf(&self, number == SIGUSR2);
    RETURNED();
}

TRACED static void victim(const struct call *caller, int number)
{
    CALLED(caller);
    interrupted = &self;
    raise(number);
    leaf(&self, 0);
    RETURNED();
}

TRACED static void try_both(const struct call *caller, char *stack)
{
    CALLED(caller);
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = STACK_BYTES}, NULL);
    victim(&self, SIGUSR1);
    if (!sigsetjmp(out, 1))
        victim(&self, SIGUSR2);
    leaf(&self, 0);
    RETURNED();
}

int main(void)
{
    CALLED(NULL);
    static char in_data[STACK_BYTES];
    char in_frame[STACK_BYTES];
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_ONSTACK};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGUSR2, &action, NULL);
    for (int i = 0; i < 30; i++) {
        size_t bytes = (size_t)200 << 20; /* so that the addresses' low halves lie on either side */
        char *far = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        try_both(&self, i == 0 ? in_data : i == 1 ? in_frame : far);
    }
    puts("done");
    RETURNED();
    return 0;
}
