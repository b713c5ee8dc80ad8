/* Where foldt's own files are. All are found from where libfoldt is, so a prefix can be moved. */
#ifndef BASE_PATHS_H
#define BASE_PATHS_H

const char *paths_library(void);
const char *paths_monitors(void);

#endif
