/* The program as a process. */
#include "live/process.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <ringbuf/layout.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

struct launch {
    const struct program *program;
    char **environment;
    int input; /* -1 to inherit */
    struct rlimit locator;
};

/* The child starts with all signals blocked, so that none reaches a handler of ours. */
static void become_program(const struct launch *launch, const sigset_t *mask, bool ignore_children,
                           int report)
{
    setrlimit(AREA_RESOURCE, &launch->locator);
    if (launch->program->options->own_process_group)
        setpgid(0, 0);
    if (launch->input >= 0)
        dup2(launch->input, STDIN_FILENO);
    if (launch->program->output_to_stderr)
        dup2(STDERR_FILENO, STDOUT_FILENO);
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;
        if (sigaction(number, NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            signal(number, number == SIGCHLD && ignore_children ? SIG_IGN : SIG_DFL);
    }
    sigprocmask(SIG_SETMASK, mask, NULL);
    execvpe(launch->program->argv[0], (char **)launch->program->argv, launch->environment);
    int error = errno;
    _exit(write(report, &error, sizeof error) < 0 ? FOLDT_STATUS_ERROR : FOLDT_STATUS_NOT_FOUND);
}

/* Returns the error number of a failed exec, or minus that of a failed fork. */
static int spawn(struct process *process, const struct launch *launch)
{
    int report[2];
    if (pipe2(report, O_CLOEXEC) != 0)
        return -errno;
    /* While SIGCHLD is ignored, the kernel throws exit statuses away. */
    struct sigaction on_child;
    sigaction(SIGCHLD, NULL, &on_child);
    if (on_child.sa_handler == SIG_IGN)
        signal(SIGCHLD, SIG_DFL);

    sigset_t all, mask;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &mask);
    pid_t pid = fork();
    if (pid == 0)
        become_program(launch, &mask, on_child.sa_handler == SIG_IGN, report[1]);
    int error = pid < 0 ? -errno : 0;
    close(report[1]);
    if (pid > 0 && read(report[0], &error, sizeof error) > 0)
        waitpid(pid, NULL, 0);
    else if (pid > 0)
        process->pid = pid;
    close(report[0]);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    return error;
}

/* producer/preload/exec.c says how the entry looks, and takes it out again. */
static GStrv add_preload(GStrv environment, const char *files)
{
    size_t count = g_strv_length(environment);
    char *entry = g_strdup_printf("LD_PRELOAD=%s %s", files,
                                  g_environ_getenv(environment, "LD_PRELOAD") ?: "");
    environment = g_renew(char *, environment, count + 2);
    environment[count] = entry;
    environment[count + 1] = NULL;
    return environment;
}

bool process_start(struct process *process, const struct program *program, uint64_t locator,
                   foldt_error **error)
{
    const char *const *argv = program->argv;
    const struct foldt_options *options = program->options;
    g_auto(GStrv) environment = g_get_environ();
    struct rlimit limit;
    getrlimit(AREA_RESOURCE, &limit);
    limit.rlim_cur = locator;
    g_autofree char *digits = g_strdup_printf("%" PRIu64, locator);
    if (locator > limit.rlim_max)
        environment = g_environ_setenv(environment, AREA_VARIABLE, digits, true);
    if (program->preload)
        environment = add_preload(environment, program->preload);
    struct launch launch = {program, environment, -1, limit};
    if (options->input && (launch.input = open(options->input, O_RDONLY | O_CLOEXEC)) < 0)
        return fail(error, "cannot read %s: %s", options->input, g_strerror(errno));
    process->adopts_orphans = options->adopt_orphans;
    if (process->adopts_orphans)
        prctl(PR_SET_CHILD_SUBREAPER, 1);
    int cause = spawn(process, &launch);
    if (launch.input >= 0)
        close(launch.input);
    if (cause == 0)
        return true;
    if (cause < 0)
        return fail(error, "cannot start %s: %s", argv[0], g_strerror(-cause));
    if (cause == ENOENT && !strchr(argv[0], '/') && access(argv[0], X_OK) == 0)
        return fail_with(error, FOLDT_STATUS_NOT_FOUND, "%s is not in PATH; did you mean ./%s?",
                         argv[0], argv[0]);
    return fail_with(error, cause == ENOENT ? FOLDT_STATUS_NOT_FOUND : FOLDT_STATUS_CANNOT_RUN,
                     "cannot run %s: %s", argv[0], g_strerror(cause));
}

/* Returns the letter for the process's state, or 'X' if it is gone. */
static char read_state(pid_t pid, pid_t *parent)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/stat", pid);
    g_autofree char *line = NULL;
    const char *name_end = g_file_get_contents(path, &line, NULL, NULL) ? strrchr(line, ')') : NULL;
    *parent = 0;
    if (!name_end || strlen(name_end) < 5)
        return 'X';
    *parent = (pid_t)strtol(name_end + 4, NULL, 10);
    return name_end[2];
}

/* Waits up to a second for one of `states`, and returns it, or zero. */
static char await_state(pid_t pid, const char *states)
{
    for (int tries = 0; tries < 1000; tries++) {
        pid_t parent = 0;
        char state = read_state(pid, &parent);
        if (strchr(states, state))
            return state;
        g_usleep(1000);
    }
    return 0;
}

/* An exiting process loses its memory long before it is gone. After an exec, it has new memory. */
static bool poll_remote(struct process *process)
{
    if (process->ended || !remote_is_gone(process->remote))
        return !process->ended;
    g_autofree char *path = g_strdup_printf("/proc/%d/exe", process->pid);
    g_autoptr(GError) error = NULL;
    g_autofree char *program = g_file_read_link(path, &error);
    process->is_replaced =
        program || (error->code != G_FILE_ERROR_NOENT && !await_state(process->pid, "ZX"));
    process->ended = true;
    return false;
}

/* Returns what waitpid does. */
static pid_t reap(struct process *process, int flags)
{
    int status = 0;
    siginfo_t ended = {0};
    pid_t pid = waitid(process->adopts_orphans ? P_ALL : P_PID, (id_t)process->pid, &ended,
                       WEXITED | WNOWAIT | flags);
    if (ended.si_pid > 0) {
        views_add_process(process->views, ended.si_pid);
        pid = waitpid(ended.si_pid, &status, flags);
        /* Another thread may have reaped a child of its own meanwhile, such as a preview. */
        if (pid < 0 && ended.si_pid != process->pid)
            return ended.si_pid;
    }
    /* If libfoldt's caller has reaped the program, its status is unknown. */
    if (!process->ended && (pid == process->pid || (pid < 0 && errno == ECHILD))) {
        process->wait_status = pid < 0 ? W_EXITCODE(FOLDT_STATUS_ERROR, 0) : status;
        process->ended = true;
    }
    return pid;
}

bool process_poll(struct process *process)
{
    if (process->remote)
        return poll_remote(process);
    if (process->ended && !process->adopts_orphans)
        return false;
    pid_t pid = 0;
    while ((pid = reap(process, WNOHANG)) > 0)
        continue;
    return pid == 0;
}

void process_wait(struct process *process)
{
    while (!process->ended && !process->remote)
        reap(process, 0);
}

bool process_runs(const struct process *process)
{
    if (process->remote)
        return !remote_is_gone(process->remote);
    siginfo_t info = {0};
    return !process->ended &&
           waitid(P_PID, (id_t)process->pid, &info, WEXITED | WNOHANG | WNOWAIT) == 0 &&
           info.si_pid == 0;
}

int process_status(const struct process *process)
{
    int status = process->wait_status;
    if (!process->ended || process->remote)
        return -1;
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

bool process_owns(const struct process *process, pid_t pid)
{
    while (pid > 1) {
        read_state(pid, &pid);
        if (pid == (process->remote ? process->pid : getpid()))
            return true;
    }
    return false;
}

bool process_await_stop(pid_t pid)
{
    char state = await_state(pid, "TtZX");
    return state != 'Z' && state != 'X';
}

void process_await_end(pid_t pid)
{
    await_state(pid, "ZX");
}

bool process_has_ended(pid_t pid)
{
    pid_t parent = 0;
    return strchr("ZX", read_state(pid, &parent));
}
