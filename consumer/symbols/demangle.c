/* From linker symbols to the names that programmers wrote. */
#include "symbols/demangle.h"

#include <glib.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define HAVE_DECL_BASENAME 1 /* or libiberty declares its own */
#include <libiberty/demangle.h>

/* Longer names lose their template arguments. */
#define NAME_LENGTH 60
#define SIGNATURE_LENGTH 100

static bool is_clone_suffix(const char *word)
{
    static const char *const suffixes[] = {"cold",        "constprop", "isra",     "llvm",
                                           "localalias",  "part",      "lto_priv", "__uniq",
                                           "specialized", NULL};
    return word[strspn(word, "0123456789")] == '\0' || g_strv_contains(suffixes, word);
}

char *demangle_stem(const char *symbol)
{
    /* What follows '@' is a symbol version. */
    char *stem = g_strndup(symbol, strcspn(symbol, "@"));
    for (char *dot; (dot = strrchr(stem, '.')) && dot != stem && is_clone_suffix(dot + 1);)
        *dot = '\0';
    return stem;
}

bool demangle_is_clone(const char *symbol)
{
    return strstr(symbol, ".isra") || strstr(symbol, ".constprop") || strstr(symbol, ".part") ||
           strstr(symbol, "._omp_");
}

static void drop_noise(GString *name)
{
    static const char *const noise[] = {"(anonymous namespace)::", "__cxx11::", "[abi:cxx11]"};
    for (size_t i = 0; i < G_N_ELEMENTS(noise); i++)
        g_string_replace(name, noise[i], "", 0);
    g_string_replace(name, "std::basic_string<char, std::char_traits<char>, std::allocator<char> >",
                     "std::string", 0);
}

/* The length of an operator's name at `text`, whose angle brackets are not a template's. */
static size_t operator_length(const char *text)
{
    size_t word = strlen("operator");
    if (strncmp(text, "operator", word) != 0)
        return 0;
    static const char *const signs[] = {"<=>", "<<=", ">>=", "<<", ">>",
                                        "<=",  ">=",  "->",  "<",  ">"};
    for (size_t i = 0; i < G_N_ELEMENTS(signs); i++) {
        if (g_str_has_prefix(text + word, signs[i]))
            return word + strlen(signs[i]);
    }
    return 0;
}

static char *without_template_arguments(const char *name)
{
    GString *out = g_string_new(NULL);
    int depth = 0;
    for (size_t length; *name; name += length) {
        length = MAX(operator_length(name), 1);
        if (*name == '>' && depth > 0)
            depth--;
        if (depth == 0)
            g_string_append_len(out, name, (gssize)length);
        if (*name == '<')
            depth++;
    }
    return g_string_free(out, false);
}

static char *demangle(const char *symbol, int options, size_t longest)
{
    g_autofree char *full = g_str_has_prefix(symbol, "_Z")
                                ? cplus_demangle_v3(symbol, options | DMGL_NO_RECURSE_LIMIT)
                                : NULL;
    if (!full)
        return NULL;
    g_autoptr(GString) name = g_string_new(full);
    drop_noise(name);
    /* It calls the plain destructor, and so must be counted apart from it. */
    if (g_str_has_suffix(symbol, "D0Ev") && strchr(name->str, '~'))
        g_string_append(name, " [deleting]");
    return name->len <= longest ? g_strdup(name->str) : without_template_arguments(name->str);
}

char *demangle_name(const char *symbol)
{
    return demangle(symbol, DMGL_ANSI, NAME_LENGTH);
}

char *demangle_signature(const char *symbol)
{
    char *signature = demangle(symbol, DMGL_ANSI | DMGL_PARAMS | DMGL_RET_DROP, SIGNATURE_LENGTH);
    char *parameters = signature ? strchr(signature, '(') : NULL;
    if (!parameters || strlen(signature) <= SIGNATURE_LENGTH)
        return signature ? signature : g_strdup(symbol);
    /* Their types lose their scopes. */
    char *kept = parameters;
    for (const char *at = parameters; *at; at++) {
        size_t word = 0;
        while (g_ascii_isalnum(at[word]) || at[word] == '_')
            word++;
        if (word > 0 && g_str_has_prefix(at + word, "::"))
            at += word + 1;
        else
            *kept++ = *at;
    }
    *kept = '\0';
    return signature;
}
