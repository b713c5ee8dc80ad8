/* Follows the files that the process loads and unloads, and has each patched. */
#pragma once

#include <stdbool.h>

/* Patches those that are loaded, and with `follows_dlopen` those to come. */
__attribute__((visibility("hidden"))) void foldt_patch_files(bool follows_dlopen);
