/* Where foldt's own files are. */
#include "base/paths.h"

#include <dlfcn.h>
#include <foldt/foldt.h>
#include <glib.h>
#include <stdlib.h>

#include "config.h"

struct paths {
    char *library, *monitors, *producer;
    GStrv include_options;
};

static void *find_paths(G_GNUC_UNUSED void *unused)
{
    static struct paths paths;
    Dl_info self;
    dladdr(&paths, &self);
    paths.library = realpath(self.dli_fname, NULL);
    g_autofree char *directory = g_path_get_dirname(paths.library ? paths.library : ".");

    /* A build directory has another layout, and a file that lists the header directories. */
    g_autofree char *marker = g_build_filename(directory, "uninstalled-includes", NULL);
    g_autofree char *options = NULL;
    if (g_file_get_contents(marker, &options, NULL, NULL)) {
        paths.monitors = g_canonicalize_filename("../monitors", directory);
        paths.producer = g_canonicalize_filename("../producer", directory);
    } else {
        g_autofree char *includes = g_canonicalize_filename(LIBDIR_TO_INCLUDEDIR, directory);
        options = g_strconcat("-idirafter", includes, NULL);
        paths.monitors = g_canonicalize_filename("foldt/monitors", directory);
        paths.producer = g_canonicalize_filename("foldt", directory);
    }
    paths.include_options = g_strsplit(g_strchomp(options), "\n", -1);
    return &paths;
}

static const struct paths *paths(void)
{
    static GOnce once = G_ONCE_INIT;
    return g_once(&once, find_paths, NULL);
}

const char *paths_library(void)
{
    return paths()->library;
}

const char *paths_monitors(void)
{
    return paths()->monitors;
}

const char *foldt_producer_directory(void)
{
    return paths()->producer;
}

const char *const *foldt_include_options(void)
{
    return (const char *const *)paths()->include_options;
}

const char *foldt_version(void)
{
    return VERSION;
}
