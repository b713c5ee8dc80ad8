/* Lowers its own limits, or installs a seccomp filter, and then goes on working. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "witness.h"

#define NOBODY 65534

static void *volatile kept;

TRACED static void leaf(const struct call *caller, const char *text)
{
    CALLED(caller);
    kept = (void *)text;
    RETURNED();
}

TRACED static void *work(void *times)
{
    CALLED(NULL);
    for (long i = 0; i < (long)times; i++)
        leaf(&self, "text");
    RETURNED();
    return NULL;
}

WITNESS_PART void check(int holds, const char *what)
{
    if (!holds) {
        perror(what);
        _exit(1);
    }
}

WITNESS_PART void limit(int resource, rlim_t to)
{
    check(setrlimit(resource, &(struct rlimit){to, to}) == 0, "setrlimit");
}

static pthread_barrier_t all_started;

WITNESS_PART void *work_together(void *times)
{
    work(times);
    pthread_barrier_wait(&all_started);
    return NULL;
}

WITNESS_PART void run_threads(int count)
{
    pthread_t threads[64];
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 1 << 16);
    pthread_barrier_init(&all_started, NULL, (unsigned)count);
    for (int i = 0; i < count; i++)
        check(pthread_create(&threads[i], &small, work_together, (void *)3000) == 0, "thread");
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

/* Any other system call than those numbered kills the process. */
WITNESS_PART void allow_only(char **numbers)
{
    struct sock_filter steps[200] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    unsigned short count = 1;
    for (; *numbers; numbers++) {
        unsigned number = (unsigned)strtoul(*numbers, NULL, 10);
        steps[count++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1);
        steps[count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    }
    steps[count++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS);
    check(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
              prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){count, steps}) == 0,
          "seccomp");
}

WITNESS_PART long locked_kilobytes(void)
{
    char text[4096] = "";
    int fd = open("/proc/self/status", O_RDONLY);
    check(read(fd, text, sizeof text - 1) > 0, "status");
    return strtol(strstr(text, "VmLck:") + strlen("VmLck:"), NULL, 10);
}

/* Without the witness's file, which is larger than the limit. */
WITNESS_PART void lock_memory(void)
{
    munmap(witness_file(), TALLIES * sizeof(struct tally));
    limit(RLIMIT_MEMLOCK, 6 << 20);
    check(getuid() != 0 || setuid(NOBODY) == 0, "setuid");
    check(mlockall(MCL_CURRENT | MCL_FUTURE) == 0 && locked_kilobytes() > 1000, "mlockall");
    check(munlockall() == 0 && (kept = malloc(8 << 20)), "munlockall");
    check(mlockall(MCL_CURRENT) != 0, "mlockall beyond the limit");
}

UNTRACED int main(int argc, char **argv)
{
    const char *what = argc > 1 ? argv[1] : "";
    work((void *)10);
    if (strcmp(what, "space") == 0) {
        limit(RLIMIT_AS, 1 << 30);
        check((kept = malloc(800 << 20)) != NULL, "malloc");
        run_threads(40);
    } else if (strcmp(what, "lock") == 0) {
        lock_memory();
    } else if (strcmp(what, "locks") == 0) {
        limit(RLIMIT_LOCKS, 100);
        execle(argv[0], argv[0], NULL, (char *[]){argv[2], NULL});
    } else if (strcmp(what, "filter") == 0) {
        allow_only(argv + 2);
        work((void *)3000000);
    } else if (strcmp(what, "busy") == 0) {
        allow_only(argv + 2);
        for (char byte; read(0, &byte, 1) == 1 && byte != 'q';)
            run_threads(6), check(write(1, "ran\n", 4) == 4, "write");
        if (fork() == 0)
            work((void *)5000);
        wait(NULL);
    }
}
