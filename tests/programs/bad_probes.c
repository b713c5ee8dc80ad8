/* bad_probes CASE: one mistake, between two calls that are right. */
#include <stdlib.h>
#include <string.h>

#include <foldt/probe.h>

FOLDT_PROCEDURE(good, 0, FOLDT_DET);
FOLDT_PROCEDURE(bad, 1, FOLDT_NONDET);

static void write_endless(int how)
{
    foldt_write_list();
    while (how == 0 ? foldt_write_int(1) : how == 1 && foldt_write_list())
        continue;
}

static void write_deep(int depth)
{
    for (int i = 0; i < depth; i++)
        foldt_write_list();
    for (int i = 0; i < depth; i++)
        foldt_write_end();
}

static void write_two(int unused)
{
    foldt_write_int(unused);
    foldt_write_int(unused);
}

static const char *huge_text(void)
{
    static char text[8 << 20];
    return memset(text, 'x', sizeof text - 1);
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    FOLDT_PROBE_CALL(good);
    /* clang-format off */
    if (!strcmp(name, "exit")) FOLDT_PROBE_EXIT(bad);
    if (!strcmp(name, "internal")) FOLDT_PROBE_THEN(bad, "t;");
    if (!strcmp(name, "redo")) FOLDT_PROBE_REDO(bad, 1);
    if (!strcmp(name, "open")) FOLDT_PROBE_CALL(bad);
    if (!strcmp(name, "string")) FOLDT_PROBE_USER("u", FOLDT_ARG("X", "t", huge_text()));
    if (!strcmp(name, "cycle")) FOLDT_PROBE_USER("u", FOLDT_ARG_TERM("X", "t", write_endless, 0));
    if (!strcmp(name, "spiral")) FOLDT_PROBE_USER("u", FOLDT_ARG_TERM("X", "t", write_endless, 1));
    if (!strcmp(name, "unended")) FOLDT_PROBE_USER("u", FOLDT_ARG_TERM("X", "t", write_endless, 2));
    if (!strcmp(name, "deep")) FOLDT_PROBE_USER("u", FOLDT_ARG_TERM("X", "t", write_deep, 99999));
    if (!strcmp(name, "two")) FOLDT_PROBE_USER("u", FOLDT_ARG_TERM("X", "t", write_two, 0));
    /* clang-format on */
    foldt_write_int(0);
    FOLDT_PROBE_EXIT(good); /* "open" shows here */
    FOLDT_PROBE_CALL(good);
    FOLDT_PROBE_EXIT(good);
    return 0;
}
