/* again TIMES [ARG]: runs an example, compiled with -Dmain=example, so many times in one process.
 * As in the paper, this keeps start-up out of the measure. */
#include <stdlib.h>

int example(int argc, char **argv);

int main(int argc, char **argv)
{
    for (long times = strtol(argv[1], NULL, 10); times > 0; times--)
        example(argc - 1, argv + 1);
    return 0;
}
