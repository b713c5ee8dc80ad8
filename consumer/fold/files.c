/* Reads the text files that users hand to monitors. */
#include <foldt/monitor.h>

#include "base/text.h"
#include "fold/instance.h"
#include "symbols/procedures.h"

char *foldt_read_text(const char *path)
{
    foldt_error *error = NULL;
    char *text = text_read(path, &error);
    if (!text) {
        const char *message = foldt_intern(foldt_error_message(error));
        foldt_error_free(error);
        foldt_abort("%s", message);
    }
    char *copy = instance_strdup(text);
    g_free(text);
    return copy;
}

bool foldt_proc_matches(const foldt_procedure *proc, const char *glob)
{
    return procedure_matches(proc, FOLDT_LIST(glob)) ||
           text_matches(FOLDT_LIST(glob), foldt_label(proc));
}
