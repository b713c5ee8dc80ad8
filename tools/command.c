/* What the subcommands of `foldt` share. */
#include "command.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    /* It may quote names from anywhere, which must not drive the terminal. */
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

bool are_apart(char *const *written, char *const *others)
{
    for (; written && *written; written++) {
        struct stat file, other;
        bool exists = stat(*written, &file) == 0 && S_ISREG(file.st_mode);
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
    g_autofree char **left = g_new0(char *, own + 1);
    memcpy(left, argv, own * sizeof *left);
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
