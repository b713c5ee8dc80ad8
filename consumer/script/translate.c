/* Writes a script out as a monitor that a person can read and go on from. */
#include "script/translate.h"

#include <foldt/macros.h>
#include <string.h>

#include "base/text.h"
#include "script/grammar.h"

static const char *const port_constants[] = {
    "FOLDT_CALL",  "FOLDT_EXIT",   "FOLDT_REDO", "FOLDT_FAIL", "FOLDT_EXCEPTION",
    "FOLDT_DISJ",  "FOLDT_SWITCH", "FOLDT_IF",   "FOLDT_THEN", "FOLDT_ELSE",
    "FOLDT_FIRST", "FOLDT_LATER",  "FOLDT_USER", "FOLDT_BLOCK"};

static bool may_fail(const script *parsed)
{
    bool fails = false;
    EACH_ITEM (struct clause, clause, parsed->clauses)
        fails |= clause->fails;
    return fails;
}

static void append_literal(GString *out, const char *text)
{
    g_autofree char *literal = c_literal(text);
    g_string_append(out, literal);
}

/* Nothing in the text may end the comment, start another, or join two lines. */
static void append_comment(GString *out, const char *text)
{
    g_string_append(out, "    /* ");
    for (char last = ' '; *text; text++) {
        char byte = g_ascii_isspace(*text) ? ' ' : g_ascii_isprint(*text) ? *text : '.';
        if ((last == '*' && byte == '/') || (last == '/' && byte == '*') ||
            (last == '?' && byte == '?'))
            g_string_append_c(out, ' ');
        if (byte != ' ' || last != ' ')
            g_string_append_c(out, last = byte);
    }
    g_string_append(out, " */\n");
}

static void append_list(GString *out, const GPtrArray *texts)
{
    EACH_ITEM (char, text, texts)
        append_literal(g_string_append(out, text_index ? ", " : "FOLDT_LIST("), text);
    g_string_append(out, texts->len ? ")" : "NULL");
}

static void append_accumulator(GString *out, const script *parsed)
{
    g_string_append(out, "#include <foldt/script.h>\n\ntypedef struct {\n");
    for (unsigned i = 1; i <= parsed->clauses->len; i++)
        g_string_append_printf(out, "    foldt_clause *clause_%u;\n", i);
    EACH_ITEM (struct aggregate, aggregate, parsed->aggregates)
        g_string_append_printf(out, "    foldt_aggregate *at_%s;\n", aggregate->name);
    g_string_append(out, may_fail(parsed) ? "    uint64_t lost;\n" : "");
    g_string_append(out, "} accumulator;\n\n");
}

static void set_up_clause(GString *out, const script *parsed, unsigned number, GPtrArray *origins)
{
    const struct clause *clause = parsed->clauses->pdata[number - 1];
    g_string_append_printf(out, "    acc->clause_%u = foldt_clause_new(FOLDT_AT(", number);
    EACH_ITEM (struct place, place, clause->places) {
        g_string_append_printf(out, "%s{%s, ", place_index ? ", " : "",
                               port_constants[place->port]);
        append_literal(out, place->glob);
        g_string_append_c(out, '}');
    }
    g_string_append(out, "));\n");
    EACH_ITEM (struct mention, mention, clause->mentions) {
        g_string_append_printf(out, "    foldt_clause_%s(acc->clause_%u, ",
                               mention->hides_attribute ? "may_read" : "reads", number);
        append_literal(out, mention->expression);
        g_string_append(out, ");\n");
        if (origins && !mention->hides_attribute)
            g_ptr_array_add(origins, script_origin(parsed, mention->offset));
    }
    if (clause->wants & FOLDT_WANT_TIME)
        g_string_append_printf(out, "    foldt_clause_wants(acc->clause_%u, FOLDT_WANT_TIME);\n",
                               number);
    if (clause->wants & FOLDT_WANT_CALL_SITES)
        g_string_append_printf(
            out, "    foldt_clause_wants(acc->clause_%u, FOLDT_WANT_CALL_SITES);\n", number);
}

static void append_initialize(GString *out, const script *parsed, GPtrArray *origins)
{
    g_string_append(out, "static void initialize(accumulator *acc)\n{\n");
    for (unsigned number = 1; number <= parsed->clauses->len; number++)
        set_up_clause(out, parsed, number, origins);
    EACH_ITEM (struct aggregate, aggregate, parsed->aggregates) {
        g_string_append_printf(out, "    acc->at_%s = foldt_aggregate_new(\"%s\", \"%s\", ",
                               aggregate->name, aggregate->name, aggregate->function);
        append_list(out, aggregate->keys);
        g_string_append(out, ");\n");
        if (aggregate->is_of_time)
            g_string_append_printf(out, "    foldt_aggregate_times(acc->at_%s);\n",
                                   aggregate->name);
    }
    g_string_append(out, "}\n\n");
}

static void append_aggregation(GString *out, const script *parsed,
                               const struct statement *statement)
{
    g_string_append_printf(out, "foldt_aggregate_add(acc->at_%s, ", statement->aggregate->name);
    EACH_ITEM (char, key, statement->operands)
        g_string_append_printf(out, "%s%s", key_index ? ", " : "FOLDT_KEYS(", key);
    g_string_append_printf(out, "%s, %s, %s)", statement->operands->len ? ")" : "NULL",
                           statement->value ? statement->value : "foldt_number(1)",
                           parsed->tells_events_apart ? "1" : "times");
}

/* The columns of the other print() statements stay empty. */
static void append_print(GString *out, const script *parsed, const struct statement *statement)
{
    EACH_ITEM (char, column, parsed->printed) {
        unsigned index = 0;
        g_string_append(out, column_index ? ", " : "foldt_emit(");
        if (g_ptr_array_find_with_equal_func(statement->titles, column, g_str_equal, &index))
            g_string_append_printf(out, "foldt_cell(event, %s)",
                                   (char *)statement->operands->pdata[index]);
        else
            g_string_append(out, "(const char *)NULL");
    }
    g_string_append_c(out, ')');
}

static void append_failure(GString *out, const struct statement *statement)
{
    g_string_append(out, "return foldt_fail(\"%s");
    for (unsigned i = 0; i < statement->operands->len; i++)
        g_string_append(out, i ? ", %s = %s" : ": %s = %s");
    append_literal(g_string_append(out, "\", "), statement->value);
    EACH_ITEM (char, title, statement->titles) {
        append_literal(g_string_append(out, ", "), title);
        g_string_append_printf(out, ", foldt_datum_text(event, %s)",
                               (char *)statement->operands->pdata[title_index]);
    }
    g_string_append_c(out, ')');
}

static void append_collect(GString *out, const script *parsed)
{
    g_string_append_printf(out, "static %s(const foldt_event *event, accumulator *acc%s)\n{\n",
                           may_fail(parsed)             ? "bool collect"
                           : parsed->tells_events_apart ? "void collect"
                                                        : "void count",
                           parsed->tells_events_apart ? "" : ", uint64_t times");
    EACH_ITEM (struct clause, clause, parsed->clauses) {
        append_comment(out, clause->text);
        g_string_append_printf(out, "    if (foldt_clause_has(acc->clause_%u, event)",
                               clause_index + 1);
        if (clause->condition)
            g_string_append_printf(out, " &&\n        foldt_clause_holds(acc->clause_%u, %s)",
                                   clause_index + 1, clause->condition);
        g_string_append(out, ") {\n");
        EACH_ITEM (struct statement, statement, clause->statements) {
            g_string_append(out, "        ");
            if (statement->kind == AGGREGATES)
                append_aggregation(out, parsed, statement);
            else if (statement->kind == PRINTS)
                append_print(out, parsed, statement);
            else
                append_failure(out, statement);
            g_string_append(out, ";\n");
        }
        g_string_append(out, "    }\n");
    }
    g_string_append(out, may_fail(parsed) ? "    return true;\n}\n\n" : "}\n\n");
}

static bool has_keys(const struct aggregate *aggregate, const char *const *names)
{
    bool are_same = aggregate->keys->len == g_strv_length((GStrv)names);
    for (unsigned i = 0; are_same && i < aggregate->keys->len; i++) {
        const char *key = aggregate->keys->pdata[i];
        are_same =
            strcmp(key + (g_str_has_prefix(key, "event.") ? strlen("event.") : 0), names[i]) == 0;
    }
    return are_same && g_strv_contains(FOLDT_LIST("count", "sum"), aggregate->function);
}

static void append_post_process(GString *out, const script *parsed)
{
    if (may_fail(parsed))
        g_string_append(out, "static void gap(accumulator *acc, uint64_t lost)\n{\n"
                             "    acc->lost += lost;\n}\n\n");
    g_string_append(out, "static void post_process(accumulator *acc, foldt_result *result)\n{\n");
    EACH_ITEM (struct aggregate, aggregate, parsed->aggregates) {
        g_string_append_printf(out, "    foldt_result_aggregate(result, acc->at_%s);\n",
                               aggregate->name);
        if (has_keys(aggregate, FOLDT_LIST("stack")))
            g_string_append_printf(out, "    foldt_draw_stacks(result, acc->at_%s);\n",
                                   aggregate->name);
        if (has_keys(aggregate, FOLDT_LIST("caller", "proc")))
            g_string_append_printf(out, "    foldt_draw_arcs(result, acc->at_%s);\n",
                                   aggregate->name);
    }
    EACH_ITEM (struct clause, clause, parsed->clauses) {
        if (clause->fails)
            g_string_append_printf(out, "    foldt_clause_conclude(acc->clause_%u, result);\n",
                                   clause_index + 1);
    }
    if (may_fail(parsed))
        g_string_append(out, "    if (acc->lost)\n        foldt_result_fail(result, \"events were "
                             "lost, so not all were checked\");\n");
    g_string_append(out, "}\n\n");
}

static void append_merge(GString *out, const script *parsed)
{
    g_string_append(out, "static void merge(accumulator *acc, const accumulator *part)\n{\n");
    EACH_ITEM (struct aggregate, aggregate, parsed->aggregates)
        g_string_append_printf(out, "    foldt_merge_aggregate(acc->at_%s, part->at_%s);\n",
                               aggregate->name, aggregate->name);
    g_string_append(out, "}\n\n");
}

static void append_definition(GString *out, const script *parsed, const char *name, bool merges)
{
    g_string_append_printf(out,
                           "FOLDT_%s(%s, accumulator, %s, .initialize = initialize,\n"
                           "              .post_process = post_process%s%s,\n"
                           "              .ports = FOLDT_PORTS(",
                           parsed->tells_events_apart ? "MONITOR" : "COUNTER", name,
                           parsed->tells_events_apart ? "collect" : "count",
                           merges ? ", .merge = merge" : "",
                           may_fail(parsed) ? ", .gap = gap" : "");
    uint32_t ports = 0;
    EACH_ITEM (struct clause, clause, parsed->clauses) {
        EACH_ITEM (struct place, place, clause->places) {
            if (!(ports >> place->port & 1))
                g_string_append_printf(out, "%s%s", ports ? ", " : "", port_constants[place->port]);
            ports |= 1U << place->port;
        }
    }
    g_string_append_c(out, ')');
    if (parsed->printed->len > 0)
        append_list(g_string_append(out, ",\n              .stream = \"events\", .columns = "),
                    parsed->printed);
    g_string_append(out, ");\n");
}

char *script_translate(const char *title, const char *text, const char *name, GPtrArray *origins,
                       foldt_error **error)
{
    g_auto(script) parsed;
    script_init(&parsed, title, text);
    if (!script_parse(&parsed, error))
        return NULL;
    GString *out = g_string_new(NULL);
    bool merges = !may_fail(&parsed) && parsed.printed->len == 0;
    append_accumulator(out, &parsed);
    append_initialize(out, &parsed, origins);
    append_collect(out, &parsed);
    append_post_process(out, &parsed);
    if (merges)
        append_merge(out, &parsed);
    append_definition(out, &parsed, name, merges);
    return g_string_free(out, false);
}

char *foldt_translate_script(const char *text, const char *name, foldt_error **error)
{
    return script_translate("script", text, name, NULL, error);
}
