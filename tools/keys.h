/* Reads single keys from the terminal that is standard error. */
#pragma once

#include <stdbool.h>

/* Returns false if they cannot be had. */
bool keys_open(void);

/* Waits for a key, for so many milliseconds or until `other` can be read. Returns zero if none
 * came.
 */
char keys_await(int other, int milliseconds);

/* Leaves the terminal as it was. */
void keys_close(void);
