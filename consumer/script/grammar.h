/* Parses a script. */
#pragma once

#include "script/script.h"

/* The script must have been initialized. */
bool script_parse(script *parsed, foldt_error **error);
