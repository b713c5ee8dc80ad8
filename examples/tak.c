/* Takeuchi's function, as in the paper's benchmarks: tak(18, 12, 6).
 *
 *     foldt cc -O2 --trace=probes tak.c -o tak && foldt run -m count_ports -- ./tak */
#include <stdio.h>

#include <foldt/probe.h>

FOLDT_PROCEDURE(main, 2, FOLDT_DET);
FOLDT_PROCEDURE(main3, 3, FOLDT_DET);
FOLDT_PROCEDURE(tak, 4, FOLDT_DET);

#define INT(name, value) FOLDT_ARG(name, "int", value)

static int tak(int x, int y, int z)
{
    FOLDT_PROBE_CALL(tak, INT("X", x), INT("Y", y), INT("Z", z), FOLDT_ARG_UNBOUND("A"));
    int answer = z;
    if (x <= y) {
        FOLDT_PROBE_THEN(tak, "t;");
    } else {
        FOLDT_PROBE_ELSE(tak, "e;");
        int first = (FOLDT_CALL_SITE(tak), tak(x - 1, y, z));
        int second = (FOLDT_CALL_SITE(tak), tak(y - 1, z, x));
        int third = (FOLDT_CALL_SITE(tak), tak(z - 1, x, y));
        answer = (FOLDT_CALL_SITE(tak), tak(first, second, third));
    }
    FOLDT_PROBE_EXIT(tak, INT("X", x), INT("Y", y), INT("Z", z), INT("A", answer));
    return answer;
}

static void main3(void)
{
    FOLDT_PROBE_CALL(main3);
    printf("%d\n", (FOLDT_CALL_SITE(tak), tak(18, 12, 6)));
    FOLDT_PROBE_EXIT(main3);
}

int main(void)
{
    FOLDT_PROBE_CALL(main);
    FOLDT_CALL_SITE(main3), main3();
    FOLDT_PROBE_EXIT(main);
    return 0;
}
