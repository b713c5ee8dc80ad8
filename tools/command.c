/* What the subcommands of `foldt` share. */
#include "command.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define STARTING_BYTES (8 << 20)

int complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    /* The message may quote untrusted names, whose control characters must not reach a terminal. */
    for (char *at = message; *at; at++) {
        if (g_ascii_iscntrl(*at) && *at != '\n' && *at != '\t')
            *at = '?';
    }
    fprintf(stderr, "foldt: %s\n", message);
    return FOLDT_STATUS_ERROR;
}

int report(foldt_error *error)
{
    int status = foldt_error_status(error);
    complain("%s", foldt_error_message(error));
    foldt_error_free(error);
    return status;
}

static pid_t own_pid;

/* Allocates nothing, since memory has run out. */
static void remove_unfinished_files(void)
{
    for (int fd = 3; fd < 1024 && getpid() == own_pid; fd++) {
        char link[32], path[PATH_MAX] = "";
        snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
        const char *name = readlink(link, path, sizeof path - 1) > 0 ? strrchr(path, '/') : NULL;
        if (name && g_str_has_prefix(name, "/.foldt-") &&
            strlen(name) == strlen("/.foldt-XXXXXX") &&
            (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR && fcntl(fd, F_GETFD) & FD_CLOEXEC)
            unlink(path);
    }
}

static void exit_out_of_memory(void)
{
    remove_unfinished_files();
    fputs("foldt: out of memory; raise ulimit -v, or give it a smaller input\n", stderr);
    _exit(FOLDT_STATUS_ERROR);
}

static void take_log(const char *domain, GLogLevelFlags level, const char *message, void *data)
{
    if (level & G_LOG_LEVEL_ERROR && (errno == ENOMEM || strstr(message, "failed to allocate") ||
                                      strstr(message, "out of memory")))
        exit_out_of_memory();
    g_log_default_handler(domain, level, message, data);
}

/* Without memory for a message, or for the stack to grow, a library just dies. */
static void take_fault(int number)
{
    if (errno == ENOMEM)
        exit_out_of_memory();
    raise(number);
}

/* The libraries' constructors run before main, and crash if the allocator cannot start. */
static void check_room_to_start(void)
{
    void *room = mmap(NULL, STARTING_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        exit_out_of_memory();
    munmap(room, STARTING_BYTES);
}

__attribute__((used, section(".preinit_array"))) static void (*first)(void) = check_room_to_start;

void catch_memory_shortage(void)
{
    own_pid = getpid();
    g_log_set_default_handler(take_log, NULL);
    static char room[256 << 10];
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && stack.ss_flags & SS_DISABLE)
        sigaltstack(&(stack_t){room, 0, sizeof room}, NULL);
    static const int faults[] = {SIGABRT, SIGSEGV, SIGTRAP};
    struct sigaction old,
        once = {.sa_handler = take_fault, .sa_flags = (int)SA_RESETHAND | SA_ONSTACK};
    for (size_t i = 0; i < G_N_ELEMENTS(faults); i++) {
        if (sigaction(faults[i], NULL, &old) == 0 && old.sa_handler == SIG_DFL)
            sigaction(faults[i], &once, NULL);
    }
}

bool are_apart(char *const *written, char *const *others)
{
    for (; written && *written; written++) {
        struct stat file, other;
        bool exists =
            !g_str_equal(*written, "-") && stat(*written, &file) == 0 && S_ISREG(file.st_mode);
        for (char *const *path = others; exists && path && *path; path++) {
            if (stat(*path, &other) == 0 && file.st_dev == other.st_dev &&
                file.st_ino == other.st_ino)
                return !complain("writing %s would replace %s; choose another name", *written,
                                 *path);
        }
    }
    return true;
}

bool parse_options(char **argv, const struct usage *usage, const GOptionEntry *entries,
                   GStrv *operands)
{
    g_autofree char *name = g_strconcat("foldt ", argv[0], NULL);
    g_set_prgname(name);
    g_autoptr(GOptionContext) context = g_option_context_new(usage->operands);
    g_option_context_set_summary(context, usage->summary);
    g_option_context_set_description(context, usage->epilogue);
    g_option_context_set_strict_posix(context, !usage->is_mixed);
    if (entries)
        g_option_context_add_main_entries(context, entries, NULL);

    /* GLib would take a later "--" for the separator, though it is the program's. */
    size_t count = g_strv_length(argv), own = 0;
    while (own < count && strcmp(argv[own], "--") != 0)
        own++;
    g_autofree char **left = g_memdup2(argv, (own + 1) * sizeof *left);
    left[own] = NULL;
    int left_count = (int)own;
    g_autoptr(GError) error = NULL;
    if (!g_option_context_parse(context, &left_count, &left, &error)) {
        error->message[0] = g_ascii_tolower(error->message[0]);
        complain("%s; see \"%s --help\"", error->message, name);
        return false;
    }
    g_autoptr(GStrvBuilder) rest = g_strv_builder_new();
    for (int i = 1; i < left_count; i++)
        g_strv_builder_add(rest, left[i]);
    bool is_separator = own < count && (left_count == 1 || usage->is_mixed);
    g_strv_builder_addv(rest, (const char **)argv + own + is_separator);
    *operands = g_strv_builder_end(rest);
    return true;
}

bool is_in_foreground(void)
{
    pid_t front = tcgetpgrp(STDERR_FILENO);
    return front < 0 || front == getpgrp();
}

bool choose(const char *option, const char *value, const char *const *choices, int *index)
{
    for (int i = 0; value && choices[i]; i++) {
        if (strcmp(value, choices[i]) == 0) {
            *index = i;
            return true;
        }
    }
    g_autofree char *list = g_strjoinv(", ", (GStrv)choices);
    return !value || !complain("--%s cannot be \"%s\"; it can be %s", option, value, list);
}
