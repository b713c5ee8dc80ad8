/* Linked into a program, lets any process of its user attach to it, whatever Yama's scope. */
#include <sys/prctl.h>

__attribute__((constructor)) static void allow(void)
{
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
}
