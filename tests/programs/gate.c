/* Linked into a plain program, holds it before main until a test has attached. For each line of its
 * input it gives foldt a chance to join, without any event, and answers. "go" lets it go. */
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

__attribute__((constructor(101))) static void gate(void)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    for (char line[8]; read(STDIN_FILENO, line, sizeof line) > 0 && line[0] != 'g';) {
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
        if (write(STDOUT_FILENO, "\n", 1) != 1)
            _exit(1);
    }
}
