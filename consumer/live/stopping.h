/* Stops the threads of an x86-64 process with ptrace. Only the guardian does this. If it dies, the
 * kernel lets them go on, so each step leaves them able to. */
#pragma once

#include <sys/ptrace.h>

#include "live/unwinder.h"

/* As NT_PRSTATUS has them. */
struct thread_registers {
    uint64_t r15, r14, r13, r12, rbp, rbx, r11, r10, r9, r8, rax, rcx, rdx, rsi, rdi;
    int64_t system_call; /* negative outside one */
    uint64_t rip, cs, flags, rsp, ss, fs_base, gs_base, ds, es, fs, gs;
};

enum thread_state { THREAD_RUNNING, THREAD_STOPPED, THREAD_AT_SYSTEM_CALL, THREAD_GONE };

struct held_thread {
    pid_t id;
    enum thread_state state;
    struct thread_registers registers; /* at its latest stop */
};

#define EACH_HELD(thread, threads)                                           \
    for (struct held_thread *thread = (struct held_thread *)(threads)->data; \
         thread - (struct held_thread *)(threads)->data < (threads)->len; thread++)

/* Stops every thread and calls `attempt` with them, again and again for some seconds, until that
 * returns NULL. Otherwise it returns what is in the way, as a clause that lasts. */
bool with_threads_stopped(const struct remote *remote,
                          const char *(*attempt)(GArray *threads, void *data), void *data,
                          foldt_error **error);

/* Lets a stopped thread go on with PTRACE_CONT or PTRACE_SYSCALL, and waits for its next stop.
 * False if that has not come in time. Signals are passed on. */
bool thread_resume(struct held_thread *thread, enum __ptrace_request how);

bool threads_are_all_held(const struct remote *remote, const GArray *threads);

/* Lets it run for a moment. */
bool thread_nudge(struct held_thread *thread);
void thread_release(struct held_thread *thread);

void thread_set_registers(const struct held_thread *thread, struct thread_registers registers);

/* Whether it was asleep in a system call, which it is to make again. */
bool thread_was_waiting(const struct held_thread *thread);

/* As unwinder_run(), but the innermost frame is there even if its caller cannot be found. */
GArray *thread_frames(const struct held_thread *thread, struct unwinder *unwinder);
