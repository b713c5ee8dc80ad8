/* Fuzzes the importer. Whatever it accepts must make a trace that is whole, and has no event that
 * the decoder rejects. */
#include <stdio.h>
#include <string.h>

#include "fuzz.h"

static void hear(const char *message)
{
    REQUIRE(!strstr(message, " has no call") && !strstr(message, " is of an unknown call") &&
            !strstr(message, " is still open, which"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Standard output is written as it is, where a file would be replaced. */
    const char *pipeline = file_with(1, "", 0);
    REQUIRE(freopen(pipeline, "w", stdout));
    foldt_on_notice(memmem(data, size, " call", 5) || memmem(data, size, "which", 5) ? NULL : hear);
    if (foldt_import(file_with(0, data, size), "-", NULL, NULL))
        REQUIRE(examine_file(pipeline, false, NULL) >= 0);
    return 0;
}
