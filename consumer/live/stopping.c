/* Stops the threads of a process. */
#include "live/stopping.h"

#include <elf.h>
#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "live/process.h"

/* In microseconds. */
#define PATIENCE 5000000
#define STOP_TIME 50000 /* for one thread, while the others are held */
#define BETWEEN_ATTEMPTS 2000
#define NUDGE 20

/* The kernel's own error numbers for a system call that may be made again. */
#define RESTART_FIRST 512
#define RESTART_UNLESS_HANDLED 514
#define RESTART_LAST 516

#define SYSTEM_CALL_STOP (SIGTRAP | 0x80)

void thread_set_registers(const struct held_thread *thread, struct thread_registers registers)
{
    ptrace(PTRACE_SETREGSET, thread->id, NT_PRSTATUS,
           &(struct iovec){&registers, sizeof registers});
}

bool thread_was_waiting(const struct held_thread *thread)
{
    return thread->registers.system_call >= 0 &&
           -thread->registers.rax - RESTART_FIRST <= RESTART_LAST - RESTART_FIRST;
}

/* A stop makes some system calls fail with EINTR, as epoll_wait does. They have done nothing, and
 * are made again; close is the one that has. */
static void note_stop(struct held_thread *thread, int status)
{
    struct thread_registers *registers = &thread->registers;
    thread->state = status == SYSTEM_CALL_STOP ? THREAD_AT_SYSTEM_CALL : THREAD_STOPPED;
    if (ptrace(PTRACE_GETREGSET, thread->id, NT_PRSTATUS,
               &(struct iovec){registers, sizeof *registers}) != 0)
        thread->state = THREAD_GONE;
    if (status == (PTRACE_EVENT_STOP << 8 | SIGTRAP) && registers->rax == (uint64_t)-EINTR &&
        registers->system_call >= 0 && registers->system_call != SYS_close) {
        registers->rax = (uint64_t)-RESTART_UNLESS_HANDLED;
        thread_set_registers(thread, *registers);
    }
}

/* WNOWAIT leaves a signal with its thread, which thus gets it even if we die. */
static bool await_stop(struct held_thread *thread, enum __ptrace_request how, int64_t deadline)
{
    sigset_t child;
    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    while (thread->state == THREAD_RUNNING) {
        siginfo_t info = {0};
        int flags = WEXITED | WSTOPPED | WNOHANG | __WALL;
        if (waitid(P_PID, (id_t)thread->id, &info, flags | WNOWAIT) != 0 ||
            (info.si_pid && info.si_code != CLD_TRAPPED)) {
            waitid(P_PID, (id_t)thread->id, &info, flags);
            thread->state = THREAD_GONE;
        } else if (!info.si_pid) {
            if (g_get_monotonic_time() > deadline)
                return false;
            sigtimedwait(&child, NULL, &(struct timespec){0, 1000000});
        } else if (info.si_status == SYSTEM_CALL_STOP || info.si_status >> 8) {
            note_stop(thread, info.si_status);
        } else {
            if (how == PTRACE_CONT)
                ptrace(PTRACE_INTERRUPT, thread->id, 0, 0);
            ptrace(how, thread->id, 0, (long)info.si_status);
        }
    }
    return true;
}

bool thread_resume(struct held_thread *thread, enum __ptrace_request how)
{
    ptrace(how, thread->id, 0, 0);
    thread->state = THREAD_RUNNING;
    return await_stop(thread, how, g_get_monotonic_time() + PATIENCE) &&
           thread->state != THREAD_GONE;
}

bool thread_nudge(struct held_thread *thread)
{
    ptrace(PTRACE_CONT, thread->id, 0, 0);
    thread->state = THREAD_RUNNING;
    g_usleep(NUDGE);
    ptrace(PTRACE_INTERRUPT, thread->id, 0, 0);
    return await_stop(thread, PTRACE_CONT, g_get_monotonic_time() + STOP_TIME);
}

/* Only a stopped thread can be let go. */
void thread_release(struct held_thread *thread)
{
    if (thread->state == THREAD_RUNNING)
        return;
    if (ptrace(PTRACE_DETACH, thread->id, 0, 0) != 0)
        waitid(P_PID, (id_t)thread->id, &(siginfo_t){0}, WEXITED | WNOHANG | __WALL);
    thread->state = THREAD_GONE;
}

GArray *thread_frames(const struct held_thread *thread, struct unwinder *unwinder)
{
    const struct thread_registers *all = &thread->registers;
    GArray *frames =
        unwinder_run(unwinder, &(struct stack_registers){all->rip, all->rsp, all->rbp, all->rbx,
                                                         all->r12, all->r13, all->r14, all->r15});
    if (frames->len == 0)
        g_array_append_vals(frames, &(struct native_frame){.next = all->rip}, 1);
    return frames;
}

/* A thread that is ending refuses too. */
static bool explain_refusal(pid_t process, pid_t thread, foldt_error **error)
{
    g_autoptr(GArray) tracer = status_numbers(thread, "TracerPid");
    if (!tracer->len || process_has_ended(thread))
        return true;
    if (g_array_index(tracer, uint64_t, 0))
        return fail(error, "process %d is being traced by process %d; detach that debugger first",
                    process, (int)g_array_index(tracer, uint64_t, 0));
    return fail(error, "ptrace is refused for process %d; use sudo, or allow it in the container",
                process);
}

static bool seize_new(pid_t process, GArray *threads, GHashTable *seen, foldt_error **error)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/task", process);
    g_autoptr(GDir) folder = g_dir_open(path, 0, NULL);
    for (const char *name; folder && (name = g_dir_read_name(folder));) {
        struct held_thread thread = {.id = (pid_t)g_ascii_strtoll(name, NULL, 10)};
        if (!g_hash_table_add(seen, GINT_TO_POINTER(thread.id)))
            continue;
        if (ptrace(PTRACE_SEIZE, thread.id, 0, PTRACE_O_TRACESYSGOOD) == 0) {
            ptrace(PTRACE_INTERRUPT, thread.id, 0, 0);
            g_array_append_val(threads, thread);
        } else if (errno != ESRCH && !explain_refusal(process, thread.id, error)) {
            return false;
        }
    }
    return true;
}

/* A thread may start another before it stops. */
static bool stop_all(pid_t process, GArray *threads, foldt_error **error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    for (unsigned known = UINT_MAX; known != g_hash_table_size(seen);) {
        known = g_hash_table_size(seen);
        if (!seize_new(process, threads, seen, error))
            return false;
        EACH_HELD (thread, threads) {
            if (!await_stop(thread, PTRACE_CONT, g_get_monotonic_time() + STOP_TIME))
                return false;
        }
    }
    return true;
}

bool threads_are_all_held(const struct remote *remote, const GArray *threads)
{
    g_autoptr(GArray) count = status_numbers(remote->pid, "Threads");
    uint64_t held = 0;
    EACH_HELD (thread, threads)
        held += thread->state == THREAD_STOPPED;
    return count->len && g_array_index(count, uint64_t, 0) == held;
}

static void release_all(GArray *threads, int64_t deadline)
{
    for (bool has_late = true; has_late && g_get_monotonic_time() < deadline;) {
        has_late = false;
        EACH_HELD (thread, threads) {
            has_late |= !await_stop(thread, PTRACE_CONT, 0);
            if (thread->state != THREAD_GONE)
                thread_release(thread);
        }
        if (has_late)
            g_usleep(BETWEEN_ATTEMPTS);
    }
}

bool with_threads_stopped(const struct remote *remote,
                          const char *(*attempt)(GArray *threads, void *data), void *data,
                          foldt_error **error)
{
    const char *obstacle = NULL;
    for (int64_t deadline = g_get_monotonic_time() + PATIENCE, start = 0;
         (start = g_get_monotonic_time()) < deadline;) {
        g_autoptr(GArray) threads = g_array_new(false, false, sizeof(struct held_thread));
        bool are_stopped = stop_all(remote->pid, threads, error);
        /* The pid may be another program's by now. */
        if (remote_is_gone(remote))
            are_stopped = fail(error, "process %d has ended", remote->pid);
        obstacle = are_stopped ? attempt(threads, data)
                               : "one of them is in a system call that cannot be interrupted";
        int64_t held = g_get_monotonic_time() - start;
        release_all(threads, deadline + PATIENCE);
        if (!obstacle || *error)
            return !*error;
        /* The program gets most of the time. */
        g_usleep((gulong)(BETWEEN_ATTEMPTS + 4 * held));
    }
    return fail(error, "there was no safe moment to stop the threads of process %d: %s",
                remote->pid, obstacle);
}
