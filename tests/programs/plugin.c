/* A library whose functions are named after NAME, with a constructor and a destructor. */
#include "witness.h"

#define JOIN(a, b) JOIN_NOW(a, b)
#define JOIN_NOW(a, b) a##b

#ifndef NAME
#define NAME plugin
#endif

/* Whoever loads or unloads the library. */
extern const struct call *loader __attribute__((weak));

__attribute__((constructor)) TRACED static void JOIN(NAME, _start)(void)
{
    CALLED(&loader ? loader : NULL);
    RETURNED();
}

__attribute__((destructor)) TRACED static void JOIN(NAME, _stop)(void)
{
    CALLED(&loader ? loader : NULL);
    RETURNED();
}

TRACED static void JOIN(NAME, _run)(const struct call *caller, void (*back)(const struct call *))
{
    CALLED(caller);
    back(&self);
    RETURNED();
}

void (*JOIN(NAME, _entry))(const struct call *, void (*)(const struct call *)) = JOIN(NAME, _run);
