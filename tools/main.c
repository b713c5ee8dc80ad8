/* The `foldt` command: finds the subcommand. */
#include <fcntl.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>

#include "command.h"
#include "progress.h"

static const struct command *const commands[] = {
    &cc_command,     &cxx_command,    &run_command,      &attach_command, &prolog_command,
    &record_command, &replay_command, &shell_command,    &import_command, &info_command,
    &diff_command,   &merge_command,  &monitors_command, &new_command};

static void print_help(FILE *out)
{
    fputs("Usage: foldt COMMAND [ARG]...\n\n"
          "foldt folds the execution trace of a program through monitors, on another core.\n\n"
          "Commands:\n",
          out);
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        fprintf(out, "  %-10s%s\n", commands[i]->name, commands[i]->help);
    fputs("\nExamples:\n"
          "  foldt cc -O2 app.c -o app\n"
          "  foldt run -- ./app                                 count the calls of each function\n"
          "  foldt run -m profile -o report.html -- ./app       see where the time goes\n"
          "  foldt run -m call_graph -o graph.svg -- ./app      draw who called whom\n"
          "  foldt new deep && foldt run -m deep.c -- ./app     ask a question of your own\n\n"
          "\"foldt COMMAND --help\" says more, and \"foldt --version\" gives the version.\n",
          out);
}

static void print_notice(const char *message)
{
    complain("%s", message);
}

/* Stops foldt's files from taking a closed standard descriptor. The program finds it closed. */
static void plug_closed_streams(void)
{
    for (int fd = 0; fd < 3; fd++) {
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", O_RDWR | O_CLOEXEC);
    }
}

static int dispatch(char **argv)
{
    if (strcmp(argv[0], "help") == 0 && argv[1])
        return dispatch((char *[]){argv[1], "--help", NULL});
    if (g_strv_contains((const char *[]){"help", "--help", "-h", NULL}, argv[0])) {
        print_help(stdout);
        return 0;
    }
    if (strcmp(argv[0], "--version") == 0) {
        printf("foldt %s\n", foldt_version());
        return 0;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        if (strcmp(argv[0], commands[i]->name) == 0)
            return commands[i]->run(argv);
    }
    return complain("there is no command \"%s\"; see \"foldt --help\"", argv[0]);
}

int main(int argc, char **argv)
{
    setlocale(LC_CTYPE, "");
    catch_memory_shortage();
    plug_closed_streams();
    foldt_on_notice(print_notice);
    progress_enable();
    const char *name = basename(argv[0]);
    if (strcmp(name, "foldt-cc") == 0 || strcmp(name, "foldt-c++") == 0) {
        argv[0] = (char *)name + strlen("foldt-");
        return dispatch(argv);
    }
    if (argc < 2) {
        print_help(stderr);
        return FOLDT_STATUS_ERROR;
    }
    return dispatch(argv + 1);
}
