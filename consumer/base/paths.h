/* Where foldt's own files are. All are found from where libfoldt is, so a prefix can be moved. */
#pragma once

const char *paths_library(void);
const char *paths_monitors(void);
