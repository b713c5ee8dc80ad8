/* Overwrites foldt's shared memory, from argv[1] bytes into it, and goes on calling. */
#include <stdio.h>
#include <string.h>

#include "witness.h"

TRACED static void busy(void)
{
    __asm__ volatile("");
}

int main(int argc, char **argv)
{
    char line[512];
    FILE *maps = fopen("/proc/self/maps", "r");
    while (argc > 1 && fgets(line, sizeof line, maps)) {
        if (strstr(line, "memfd:foldt") && strstr(line, "rw-s"))
            memset((char *)strtoul(line, NULL, 16) + strtoul(argv[1], NULL, 10), 0x5a, 20000);
    }
    for (int i = 0; i < 100000; i++)
        busy();
    puts("done");
    return 0;
}
