/* The foreign predicates of clauses.pl. */
#pragma once

void clauses_install(void);
