/* foldt monitors, which the shell has too. */
#pragma once

#include "command.h"

/* Describes those monitors, or lists the built-in ones if there are none. */
bool print_monitors(const char *const *specs);
