/* The labels of Prometheus's series, in its text format. */
#pragma once

#include "results/result.h"

#define SERIES_LIMIT 10000

/* Adds one to a list of labels, which may be empty. */
void labels_append(GString *labels, const char *name, const char *text);
void labels_append_values(GString *labels, char *const *names, const foldt_value *values,
                          size_t count);

/* A valid name for each column, none twice, and none that foldt or Prometheus gives; a new list. */
GStrv label_names(char *const *columns);

/* The text in lower case, with "_" for what a name cannot have; a new string. */
char *series_word(const char *text);
