/* Makes Jansson abort when memory runs out, as GLib does. Otherwise it would call a valid file bad,
 * or silently drop part of a report. An allocator set by the host is kept. */
#include <glib.h>
#include <jansson.h>

static json_malloc_t host_malloc;
static json_free_t host_free;

static void *allocate(size_t bytes)
{
    void *block = host_malloc(bytes);
    if (!block)
        g_error("out of memory");
    return block;
}

__attribute__((constructor)) static void install(void)
{
    json_get_alloc_funcs(&host_malloc, &host_free);
    json_set_alloc_funcs(allocate, host_free);
}

__attribute__((destructor)) static void uninstall(void)
{
    json_malloc_t current = NULL;
    json_get_alloc_funcs(&current, NULL);
    if (current == allocate)
        json_set_alloc_funcs(host_malloc, host_free);
}
