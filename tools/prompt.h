/* Reads the shell's commands: with line editing from a terminal, and plainly from a script. */
#pragma once

#include <stdbool.h>

/* `commands`, up to a NULL, are offered as the first word; monitors and files as the others. */
void prompt_open(const char *const *commands);
void prompt_close(void);

bool prompt_is_interactive(void);

/* The next line, to be freed; NULL at the end. Ctrl-C gives an empty one. */
char *prompt_read(void);
