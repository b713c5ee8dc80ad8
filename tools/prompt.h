/* Reads the shell's commands: with line editing from a terminal, and plainly from a script. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* `commands`, up to a NULL, are offered as the first word. Procedures, by their numbers from 1, are
 * offered after "skip", a colon or "=". Monitors and files are offered elsewhere. */
void prompt_open(const char *const *commands, const char *(*procedure)(size_t number));
void prompt_close(void);

bool prompt_is_interactive(void);

/* The next line, to be freed; NULL at the end. Ctrl-C gives an empty one. */
char *prompt_read(void);
