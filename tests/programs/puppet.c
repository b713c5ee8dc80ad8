/* Does what its standard input says, from inside main, outer and inner, and answers each line. It
 * makes no other call, so that a test knows every event. */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "witness.h"

extern volatile bool foldt_dormant __attribute__((weak)); /* a plain build has none */
static volatile long count, never;

TRACED static void tick(long number)
{
    never = number * never;
}

TRACED static void rare(void)
{
    never = 0;
}

TRACED static void *ticks(void *unused)
{
    for (long i = 0; i < count; i++)
        tick(i);
    return unused;
}

TRACED static void handler(int number)
{
    tick(number);
    never = 0;
}

TRACED static void back(const struct call *caller)
{
    tick(caller != NULL);
    never = 0;
}

/* Whether the function starts with a call, as far as the site of gcc's goes. */
UNTRACED static bool is_on(const void *function)
{
    const volatile unsigned char *code = function;
    return code[0] == 0xe8 || (code[0] == 0x67 && code[1] == 0xe8);
}

UNTRACED static void run_library(const char *path)
{
    void (**run)(const struct call *, void (*)(const struct call *)) =
        dlsym(dlopen(path, RTLD_NOW), "plugin_entry");
    (*run)(NULL, back);
}

/* Returns at "up". */
UNTRACED static void obey(void)
{
    for (char line[256]; fgets(line, sizeof line, stdin); fflush(stdout)) {
        char *rest = line + strcspn(line, " \n");
        *rest++ = '\0';
        count = strtol(rest, NULL, 10);
        pthread_t thread;
        if (strcmp(line, "up") == 0)
            return;
        if (strcmp(line, "ticks") == 0)
            ticks(NULL);
        if (strcmp(line, "rare") == 0)
            rare();
        if (strcmp(line, "signal") == 0)
            raise(SIGUSR1);
        if (strcmp(line, "thread") == 0 && pthread_create(&thread, NULL, ticks, NULL) == 0)
            pthread_join(thread, NULL);
        if (strcmp(line, "fork") == 0 && fork() == 0)
            _exit(ticks(NULL) != NULL);
        if (strcmp(line, "load") == 0)
            run_library(strsep(&rest, "\n"));
        if (strcmp(line, "exec") == 0)
            execlp("cat", "cat", NULL);
        if (strcmp(line, "linger") == 0 && fork() == 0)
            _exit(printf("%d\n", getpid()) < 0 || fflush(stdout) || pause());
        if (strcmp(line, "join") == 0)
            sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
        if (strcmp(line, "linger") == 0)
            continue;
        if (strcmp(line, "fork") == 0)
            wait(NULL);
        printf("%d %d %d\n", &foldt_dormant && foldt_dormant, is_on(tick), is_on(rare));
    }
}

TRACED static void inner(long depth)
{
    if (depth > 1)
        inner(depth - 1);
    else
        obey();
    never = 0;
}

TRACED static void outer(long depth)
{
    inner(depth);
    never = 0;
}

int main(int argc, char **argv)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    signal(SIGUSR1, handler);
    outer(argc > 1 ? strtol(argv[1], NULL, 10) : 1);
    return 0;
}
