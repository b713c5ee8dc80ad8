/* foldt cc --allocator: writes and compiles a wrapper for each function, which passes the call to
 * producer/checkers/allocators.c. The linker sends the program's calls there (--wrap). */
#include "allocators.h"

#include <fcntl.h>
#include <glib/gstdio.h>

#include "command.h"

static const char *const kinds[] = {"malloc",   "calloc",         "realloc", "free",
                                    "memalign", "posix_memalign", "prefix",  NULL};
enum { MALLOC, CALLOC, REALLOC, FREE, MEMALIGN, POSIX_MEMALIGN, PREFIX };

/* By kind, the names of the C library, of jemalloc and of tcmalloc. */
typedef const char *const family[PREFIX];
static family standard = {
    "valloc pvalloc",         "calloc",        "realloc", "cfree free_sized free_aligned_sized",
    "memalign aligned_alloc", "posix_memalign"};
static family jemalloc = {[MALLOC] = "mallocx", [REALLOC] = "rallocx", [FREE] = "dallocx sdallocx"};
static family tcmalloc = {
    [MALLOC] = "malloc_skip_new_handler new new_nothrow new_aligned new_aligned_nothrow newarray "
               "newarray_nothrow newarray_aligned newarray_aligned_nothrow",
    [FREE] = "delete delete_nothrow delete_sized delete_aligned delete_aligned_nothrow "
             "delete_sized_aligned deletearray deletearray_nothrow deletearray_sized "
             "deletearray_aligned deletearray_aligned_nothrow deletearray_sized_aligned"};

/* A wrapper passes on ten integers or pointers, however many its function takes. */
static const char preamble[] =
    "typedef unsigned long word;\n"
    "#define WRAP(name, kind, first, is_named, linkage) \\\n"
    "  linkage word __real_##name(void); \\\n"
    "  word foldt_call_allocator_(word (*)(void), int, int, int, const word *); \\\n"
    "  __attribute__((weak)) word __wrap_##name(word a, word b, word c, word d, word e, \\\n"
    "                                           word f, word g, word h, word i, word j) { \\\n"
    "    const word all[] = {a, b, c, d, e, f, g, h, i, j}; \\\n"
    "    return foldt_call_allocator_(__real_##name, kind, first, is_named, all); }\n";

struct wrappers {
    GString *source;
    GPtrArray *names;
};

/* The linker complains of a function that is `required` and missing. */
static void wrap(struct wrappers *all, const char *name, int kind, int first, bool is_named,
                 bool required)
{
    if (g_ptr_array_find_with_equal_func(all->names, name, g_str_equal, NULL))
        return;
    g_ptr_array_add(all->names, g_strdup(name));
    g_string_append_printf(all->source, "WRAP(%s, %d, %d, %d, %s)\n", name, kind, first, is_named,
                           required ? "extern" : "__attribute__((weak))");
}

static void wrap_family(struct wrappers *all, const char *prefix, family names, bool is_named)
{
    for (int kind = 0; kind < PREFIX; kind++) {
        g_auto(GStrv) each = g_strsplit(names[kind] ? names[kind] : "", " ", -1);
        for (GStrv name = each; *name; name++) {
            g_autofree char *whole = g_strconcat(prefix, *name, NULL);
            wrap(all, whole, kind, 0, is_named, false);
        }
    }
}

static void wrap_prefix(struct wrappers *all, const char *prefix, bool is_named)
{
    g_autofree char *allocate = g_strconcat(prefix, "malloc", NULL);
    g_autofree char *release = g_strconcat(prefix, "free", NULL);
    wrap(all, allocate, MALLOC, 0, is_named, is_named);
    wrap(all, release, FREE, 0, is_named, is_named);
    wrap_family(all, prefix, standard, is_named);
    wrap_family(all, prefix, jemalloc, is_named);
}

static bool wrap_item(struct wrappers *all, const char *item)
{
    if (!g_regex_match_simple("^(prefix:[A-Za-z_]\\w*|(?!prefix)\\w+:[A-Za-z_]\\w*(:[1-8])?)\\z",
                              item, G_REGEX_RAW, 0))
        return !complain("--allocator cannot be \"%s\"; write malloc:NAME,free:NAME, or "
                         "malloc:NAME:2 if the size is its second argument, or prefix:je_",
                         item);
    g_auto(GStrv) parts = g_strsplit(item, ":", -1);
    int kind = 0;
    if (!choose("allocator", parts[0], kinds, &kind))
        return false;
    if (kind == PREFIX)
        wrap_prefix(all, parts[1], true);
    else
        wrap(all, parts[1], kind, parts[2] ? *parts[2] - '1' : 0, true, true);
    return true;
}

/* Returns a descriptor of the object, which the linker will inherit, or -1 after complaining. */
static int compile(const char *source, bool is_cxx)
{
    const char *compiler = g_getenv(is_cxx ? "FOLDT_CXX" : "FOLDT_CC");
    compiler = compiler && *compiler ? compiler : is_cxx ? "c++" : "cc";
    g_autoptr(GError) error = NULL;
    g_autofree char *directory = g_dir_make_tmp("foldt-XXXXXX", &error);
    int fd = -1, status = 0;
    if (directory) {
        g_autofree char *input = g_build_filename(directory, "allocators.c", NULL);
        g_autofree char *object = g_build_filename(directory, "allocators.o", NULL);
        g_autofree char *quoted = g_shell_quote(directory);
        g_autofree char *line = g_strdup_printf(
            "%s -w -O2 -fPIC -c -x c %s/allocators.c -o %s/allocators.o", compiler, quoted, quoted);
        if (g_file_set_contents(input, source, -1, &error) &&
            g_spawn_command_line_sync(line, NULL, NULL, &status, &error) &&
            g_spawn_check_wait_status(status, &error))
            fd = open(object, O_RDONLY);
        g_unlink(input), g_unlink(object), g_rmdir(directory);
    }
    if (fd < 0)
        complain("cannot compile the wrappers of the allocator: %s",
                 error ? error->message : "the compiler made no object");
    return fd;
}

bool allocators_wrap(GStrvBuilder *command, const char *list, bool has_jemalloc, bool has_tcmalloc,
                     bool is_cxx)
{
    g_autoptr(GString) source = g_string_new(preamble);
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    struct wrappers all = {source, names};
    g_auto(GStrv) items = g_strsplit(list, ",", -1);
    for (GStrv item = items; *item && item[1]; item++) {
        if (!wrap_item(&all, *item))
            return false;
    }
    /* The wrappers' weak references would take nothing from a static library. */
    if (has_jemalloc) {
        wrap_family(&all, "", jemalloc, false);
        add(command, LIST("-Wl,-u,mallctl"));
    }
    if (has_tcmalloc) {
        wrap_prefix(&all, "tc_", false);
        wrap_family(&all, "tc_", tcmalloc, false);
        add(command, LIST("-Wl,-u,tc_version"));
    }
    if (names->len == 0)
        return true;
    g_string_append_printf(source, "const int foldt_has_named_allocator_ = %d;\n", *list != '\0');
    g_string_append(source, "const char *const foldt_allocator_functions_[] = {");
    for (unsigned i = 0; i < names->len; i++) {
        g_autofree char *option = g_strconcat("-Wl,--wrap=", names->pdata[i], NULL);
        /* GNU ld takes a library's call as a call of the wrapper, and would not export it. */
        g_autofree char *export =
            g_strconcat("-Wl,--export-dynamic-symbol=", names->pdata[i], NULL);
        add(command, LIST(option, export));
        g_string_append_printf(source, "\"%s\", ", (char *)names->pdata[i]);
    }
    int fd = compile(g_string_append(source, "0};\n")->str, is_cxx);
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", fd);
    add(command, LIST("-Xlinker", path));
    return fd >= 0;
}
