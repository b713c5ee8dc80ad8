/* The guardian. After each of its two tasks, it sends one message: an error, or an empty text. */
#include "live/guardian.h"

#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define MESSAGE_BYTES 8192
#define LONGEST_TASK 60 /* in seconds; its death then frees any thread that it holds */

/* Whoever reads foldt's output, or waits for its port, is not to wait for the guardian. */
static void close_channels(int kept)
{
    g_autoptr(GDir) folder = g_dir_open("/proc/self/fd", 0, NULL);
    for (const char *name; folder && (name = g_dir_read_name(folder));) {
        int fd = (int)g_ascii_strtoll(name, NULL, 10);
        struct stat file;
        if (fd != kept && fstat(fd, &file) == 0 &&
            (S_ISFIFO(file.st_mode) || S_ISSOCK(file.st_mode) || S_ISCHR(file.st_mode)))
            close(fd);
    }
}

static void report(int socket, foldt_error *error)
{
    const char *text = error ? foldt_error_message(error) : "";
    send(socket, text, MIN(strlen(text) + 1, MESSAGE_BYTES), MSG_NOSIGNAL);
    alarm(0);
}

static _Noreturn void guard(int socket, struct patch_order *order)
{
    setsid();
    prctl(PR_SET_NAME, "foldt-guardian");
    signal(SIGCHLD, SIG_DFL);
    signal(SIGALRM, SIG_DFL);
    sigset_t alarm_only;
    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    sigprocmask(SIG_UNBLOCK, &alarm_only, NULL);
    close_channels(socket);

    foldt_error *error = NULL;
    alarm(LONGEST_TASK);
    remote_patches_apply(order, &error);
    report(socket, error);
    if (!error) {
        recv(socket, &(char){0}, 1, 0);
        alarm(LONGEST_TASK);
        remote_patches_take_back(order, &error);
        report(socket, error);
    }
    _exit(0);
}

static bool hear(const struct guardian *guardian, foldt_error **error)
{
    char text[MESSAGE_BYTES + 1] = "";
    if (TEMP_FAILURE_RETRY(recv(guardian->socket, text, MESSAGE_BYTES, 0)) <= 0)
        return fail(error, "the process foldt-guardian has been killed");
    return !*text || fail(error, "%s", text);
}

static void dismiss(struct guardian *guardian)
{
    close(guardian->socket);
    TEMP_FAILURE_RETRY(waitpid(guardian->pid, NULL, 0));
    guardian->pid = 0;
}

bool guardian_start(struct guardian *guardian, struct patch_order *order, foldt_error **error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return fail(error, "cannot make a socket: %s", g_strerror(errno));
    sigset_t all, mask;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &mask);
    pid_t pid = fork();
    if (pid == 0)
        guard(ends[1], order);
    int cause = errno;
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return fail(error, "cannot start a process to patch with: %s", g_strerror(cause));
    }
    *guardian = (struct guardian){pid, ends[0]};
    if (hear(guardian, error))
        return true;
    dismiss(guardian);
    return false;
}

bool guardian_end(struct guardian *guardian, foldt_error **error)
{
    if (!guardian->pid)
        return true;
    shutdown(guardian->socket, SHUT_WR);
    bool has_worked = hear(guardian, error);
    dismiss(guardian);
    return has_worked;
}
