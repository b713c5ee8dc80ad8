/* Reads the text files that users hand to monitors. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "fold/monitor.h"

#define FILE_LIMIT (256 << 20)

/* Returns the bytes read, or NULL with errno set. */
static GString *read_bytes(const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    GString *bytes = g_string_new(NULL);
    char buffer[8192];
    for (size_t count;
         bytes->len <= FILE_LIMIT && (count = fread(buffer, 1, sizeof buffer, file)) > 0;)
        g_string_append_len(bytes, buffer, (gssize)count);
    int cause = ferror(file) ? errno : bytes->len > FILE_LIMIT ? EFBIG : 0;
    fclose(file);
    if (cause)
        g_string_free(bytes, true);
    errno = cause;
    return cause ? NULL : bytes;
}

char *foldt_read_text(const char *path)
{
    GString *bytes = read_bytes(path);
    if (!bytes)
        foldt_abort("cannot read %s: %s", path, g_strerror(errno));
    char *text = text_decode(bytes->str, bytes->len);
    g_string_free(bytes, true);
    if (!text)
        foldt_abort("%s is not a text file", path);
    char *copy = memcpy(foldt_alloc(strlen(text) + 1), text, strlen(text) + 1);
    g_free(text);
    return copy;
}

bool foldt_proc_matches(const foldt_procedure *proc, const char *glob)
{
    return procedure_matches(proc, FOLDT_LIST(glob)) ||
           text_matches(FOLDT_LIST(glob), foldt_label(proc));
}
