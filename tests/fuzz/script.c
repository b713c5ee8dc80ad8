/* Fuzzes the translator of scripts. What it accepts must become C in which a user's text is only
 * inside literals and comments; what it refuses must get a printable message with a column. */
#include <string.h>

#include "fuzz.h"
#include "script/translate.h"
#include "symbols/expression.h"

/* Returns what follows the literal or the comment that starts there. */
static const char *skip_text(const char *at)
{
    if (*at == '/') {
        const char *end = strstr(at + 2, "*/");
        REQUIRE(end && end[2] == '\n' && strchr(at, '\n') == end + 2);
        return end + 2;
    }
    for (at++; *at != '"'; at += 1 + (*at == '\\'))
        REQUIRE(*at && *at != '\n');
    return at + 1;
}

static void check_source(const char *source)
{
    int brackets = 0;
    REQUIRE(g_str_is_ascii(source) && !strstr(source, "??"));
    for (const char *at = strchr(source, '\n'); *at;) {
        if (*at == '"' || g_str_has_prefix(at, "/*")) {
            at = skip_text(at);
            continue;
        }
        REQUIRE(g_ascii_isalnum(*at) || strchr(" \n_(){}*,;.=&+->", *at));
        brackets += (*at == '(' || *at == '{') - (*at == ')' || *at == '}');
        REQUIRE(brackets >= 0);
        at++;
    }
    REQUIRE(brackets == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_autofree char *text = g_strndup(size ? (const char *)data : "", size);
    g_autoptr(GPtrArray) origins = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(foldt_error) error = NULL;
    g_autofree char *source = script_translate("script", text, "script", origins, &error);
    if (source)
        check_source(source);
    const char *message = source ? "" : foldt_error_message(error);
    REQUIRE(source || (g_str_has_prefix(message, "script:") && g_str_has_suffix(message, "^")));
    REQUIRE(g_utf8_validate(message, -1, NULL) && !strchr(message, '\033'));
    g_auto(expression) parsed;
    expression_parse(&parsed, text, NULL);
    return 0;
}
