/* Reads the tables that <foldt/probe.h> leaves in a module's file. */
#pragma once

#include "sites/sites.h"

void probes_list(struct sites *sites, const struct module *module);
