/* Makes a few calls, then sleeps for the given number of seconds. */
#include <stdlib.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    return (int)sleep(argc > 1 ? (unsigned)strtoul(argv[1], NULL, 10) : 1);
}
