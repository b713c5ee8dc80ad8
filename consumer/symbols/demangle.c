/* From linker symbols to the names that programmers wrote. */
#include "symbols/demangle.h"

#include <glib.h>
#include <stdlib.h>
#include <string.h>

#define HAVE_DECL_BASENAME 1 /* or libiberty declares its own */
#include <libiberty/demangle.h>

/* A longer title or signature loses its default template arguments. */
#define VERBATIM_LENGTH 100
/* What is then still longer is abridged. */
#define TITLE_LENGTH 115
#define SIGNATURE_LENGTH 165
/* A title that is longer even without template arguments loses its middle. */
#define TITLE_LIMIT 160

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
    /* clang destroys a coroutine in one function if its frame is on the heap, else in another. */
    if (g_str_has_suffix(stem, ".cleanup"))
        memcpy(strrchr(stem, '.'), ".destroy", sizeof ".destroy");
    return stem;
}

bool demangle_is_clone(const char *symbol)
{
    return strstr(symbol, ".isra") || strstr(symbol, ".constprop") || strstr(symbol, ".part") ||
           strstr(symbol, "._omp_");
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

/* Replaces template arguments nested more than `levels` deep by `mark`. */
static char *cut_template_arguments(const char *name, int levels, const char *mark)
{
    GString *out = g_string_new(NULL);
    int depth = 0;
    for (size_t length; *name; name += length) {
        length = MAX(operator_length(name), 1);
        if (*name == '>' && depth > 0)
            depth--;
        if (depth <= levels)
            g_string_append_len(out, name, (gssize)length);
        if (*name == '<' && depth++ == levels)
            g_string_append(out, mark);
    }
    return g_string_free(out, false);
}

char *without_template_arguments(const char *name)
{
    return cut_template_arguments(name, 0, "");
}

char *hash_suffix(const char *text, long length)
{
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, length);
    return g_strdup_printf(" [%.6s]", hash);
}

/* The length of the argument at `text`, with its comma, if it is a standard library default. */
static size_t default_argument_length(const char *text)
{
    static const char *const defaults[] = {", std::allocator<", ", std::char_traits<",
                                           ", std::less<",      ", std::default_delete<",
                                           ", std::hash<",      ", std::equal_to<"};
    for (size_t i = 0; *text == ',' && i < G_N_ELEMENTS(defaults); i++) {
        size_t end = g_str_has_prefix(text, defaults[i]) ? strlen(defaults[i]) : 0;
        int depth = 1;
        for (; end && text[end] && depth > 0; end++)
            depth += (text[end] == '<') - (text[end] == '>');
        if (depth == 0 && (text[end] == ',' || g_str_has_prefix(text + end, " >")))
            return end + (text[end] == ' ');
    }
    return 0;
}

static void drop_default_arguments(GString *name)
{
    size_t kept = 0;
    for (const char *at = name->str; *at;) {
        size_t length = default_argument_length(at);
        if (length > 0 || (*at == ' ' && at[1] == '>'))
            at += MAX(length, 1);
        else
            name->str[kept++] = *at++;
    }
    g_string_truncate(name, kept);
}

/* Unqualifies the types in template arguments and parameters. */
static void drop_scopes(GString *name)
{
    size_t kept = 0;
    int depth = 0;
    for (const char *at = name->str; *at;) {
        size_t word = 0;
        while (g_ascii_isalnum(at[word]) || at[word] == '_')
            word++;
        if (depth > 0 && word > 0 && g_str_has_prefix(at + word, "::")) {
            at += word + strlen("::");
            continue;
        }
        size_t length = MAX(MAX(operator_length(at), word), 1);
        depth += (*at == '<' || *at == '(') - (*at == '>' || *at == ')');
        memmove(name->str + kept, at, length);
        kept += length;
        at += length;
    }
    g_string_truncate(name, kept);
}

/* Returns whether more than default arguments had to go. */
static bool abridge(GString *name, size_t longest)
{
    drop_default_arguments(name);
    if (name->len <= longest)
        return false;
    drop_scopes(name);
    for (int levels = 4; levels >= 0 && name->len > longest; levels--) {
        g_autofree char *cut = cut_template_arguments(name->str, levels, "...");
        g_string_assign(name, cut);
    }
    return true;
}

/* Returns a new string: a hash of the whole name if information was cut, else "". */
static char *abridge_title(GString *name)
{
    g_autofree char *whole = g_strdup(name->str);
    if (name->len <= VERBATIM_LENGTH || !abridge(name, TITLE_LENGTH))
        return g_strdup("");
    if (name->len > TITLE_LIMIT) {
        const char *from = g_utf8_find_prev_char(name->str, name->str + TITLE_LIMIT / 2),
                   *to = g_utf8_find_next_char(name->str + name->len - TITLE_LIMIT / 2, NULL);
        gssize start = from ? from - name->str : 0;
        g_string_insert(g_string_erase(name, start, to - name->str - start), start, "...");
    }
    return hash_suffix(whole, -1);
}

/* NULL if the symbol is not mangled. */
static GString *demangle(const char *symbol, int options)
{
    /* Rust's older names are also valid in C++, where they would keep their hashes. */
    g_autofree char *full = rust_demangle(symbol, 0);
    if (!full && g_str_has_prefix(symbol, "_Z"))
        full = cplus_demangle_v3(symbol, options | DMGL_ANSI | DMGL_NO_RECURSE_LIMIT);
    if (!full)
        return NULL;
    GString *name = g_string_new(full);
    g_string_replace(name, "(anonymous namespace)::", "", 0);
    g_string_replace(name, "__cxx11::", "", 0);
    g_string_replace(name, "[abi:cxx11]", "", 0);
    g_string_replace(name, "std::basic_string<char, std::char_traits<char>, std::allocator<char> >",
                     "std::string", 0);
    return name;
}

/* A deleting destructor calls the plain one, and so must be counted apart from it. */
static const char *destructor_kind(const char *symbol, const GString *name)
{
    return g_str_has_suffix(symbol, "D0Ev") && strchr(name->str, '~') ? " [deleting]" : "";
}

/* What follows the name of a coroutine's part; "" for any other symbol. */
static const char *coroutine_part(const char *symbol)
{
    return g_str_has_suffix(symbol, ".actor") || g_str_has_suffix(symbol, ".resume") ? " (resumed)"
           : g_str_has_suffix(symbol, ".destroy") ? " (destroyed)"
                                                  : "";
}

/* The symbol of the coroutine that this is a part of. gcc has it in the name of the parameter's
 * type, after that name's length: _Z5childPZ5childvE15_Z5childv.Frame.actor */
static char *coroutine_symbol(const char *symbol)
{
    const char *frame = g_strrstr(symbol, ".Frame");
    for (const char *at = symbol; frame && at < frame; at++) {
        char *start = NULL;
        size_t length = g_ascii_isdigit(*at) ? strtoul(at, &start, 10) : 0;
        if (length > 0 && start < frame && length == (size_t)(frame - start) + strlen(".Frame"))
            return g_strndup(start, (size_t)(frame - start));
    }
    return g_strndup(symbol, (size_t)(strrchr(symbol, '.') - symbol));
}

/* With virtual bases, a constructor or destructor has other code for a complete object than for a
 * base. Where one function serves for both, it goes by the base's symbol. */
static bool is_for_complete_object(const char *symbol)
{
    return is_gnu_v3_mangled_ctor(symbol) == gnu_v3_complete_object_ctor ||
           is_gnu_v3_mangled_dtor(symbol) == gnu_v3_complete_object_dtor;
}

/* A signature is the title with parameters inserted, so it can be reduced to the title. */
static char *describe(const char *symbol, bool with_parameters)
{
    const char *part = coroutine_part(symbol);
    g_autofree char *own = *part ? coroutine_symbol(symbol) : g_strdup(symbol);
    g_autoptr(GString) name = demangle(own, 0),
                       rest = with_parameters ? demangle(own, DMGL_PARAMS | DMGL_RET_DROP) : NULL;
    if (!name)
        return g_strconcat(own, part, NULL);
    part = *part ? part : destructor_kind(own, name);
    const char *variant = rest && is_for_complete_object(own) ? " [complete]" : "";
    if (rest && rest->len <= VERBATIM_LENGTH)
        return g_strconcat(rest->str, variant, part, NULL);
    bool is_split = rest && g_str_has_prefix(rest->str, name->str);
    if (is_split)
        g_string_erase(rest, 0, (gssize)name->len);
    g_autofree char *hash = abridge_title(name);
    if (is_split)
        abridge(rest, SIGNATURE_LENGTH - name->len);
    const char *parameters = is_split && name->len + rest->len <= SIGNATURE_LENGTH ? rest->str
                             : rest                                                ? "(...)"
                                                                                   : "";
    return g_strconcat(name->str, parameters, variant, hash, part, NULL);
}

char *demangle_name(const char *symbol)
{
    g_autoptr(GString) name = demangle(symbol, 0);
    if (!name)
        return *coroutine_part(symbol) ? g_strdup(symbol) : NULL;
    g_string_append(name, destructor_kind(symbol, name));
    return name->len <= DEMANGLED_NAME_LENGTH ? g_strdup(name->str)
                                              : without_template_arguments(name->str);
}

char *demangle_title(const char *symbol, const char *name)
{
    return strstr(name, "<>") || *coroutine_part(symbol) ? describe(symbol, false) : g_strdup(name);
}

char *demangle_signature(const char *symbol)
{
    return describe(symbol, true);
}
