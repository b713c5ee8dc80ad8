/* Every port, attribute and kind of value, in the C that C++ also accepts. Prints how many times a
 * value was computed. */
#include <limits.h>
#include <stdio.h>

#include <foldt/probe.h>

FOLDT_PROCEDURE_AS(all, FOLDT_FUNCTION, "declarer", "definer", "a b", 2, 3, FOLDT_MULTI);
FOLDT_PROCEDURE(never, 0, FOLDT_SEMIDET);

static int computed;

__attribute__((noinline)) static int compute(int value)
{
    computed++;
    return value;
}

static void write_tree(int depth)
{
    foldt_write_compound("node");
    foldt_write_list();
    foldt_write_atom("a leaf");
    foldt_write_unbound();
    foldt_write_end();
    if (depth > 0)
        write_tree(depth - 1);
    foldt_write_end();
}

int main(void)
{
    FOLDT_PROBE_USER("start");
    FOLDT_CALL_SITE(all);
    FOLDT_PROBE_CALL(all, FOLDT_ARG("X", "int", compute(-7)), FOLDT_ARG_UNBOUND("Y"));
    FOLDT_PROBE_DISJ(all, "d1;");
    FOLDT_PROBE_SWITCH(all, "s1;");
    FOLDT_PROBE_IF(all, "?;", FOLDT_VAR("V", "int", compute(1)),
                   FOLDT_VAR_TERM("T", "tree", write_tree, 1));
    FOLDT_PROBE_THEN(all, "t;");
    FOLDT_PROBE_ELSE(all, "e;");
    FOLDT_PROBE_FIRST(all, "f;");
    FOLDT_PROBE_YIELD(all, 1, FOLDT_ARG("X", "int", compute(2)),
                      FOLDT_ARG("Y", "string", "say \"twelve\""));
    FOLDT_PROBE_REDO(all, 1);
    FOLDT_PROBE_LATER(all, "l;");
    FOLDT_PROBE_USER(
        "numbers", FOLDT_ARG("least", "long", LONG_MIN), FOLDT_ARG("most", "ulong", ULONG_MAX),
        FOLDT_ARG("real", "double", 0.1), FOLDT_ARG("truth", "bool", (bool)1),
        FOLDT_ARG("pointer", "void *", (void *)16), FOLDT_ARG("null", "string", (const char *)0));
    FOLDT_PROBE_FAIL(all);
    FOLDT_PROBE_CALL(all);
    FOLDT_PROBE_EXCEPTION(all);
    printf("%d\n", computed);
    return 0;
}
