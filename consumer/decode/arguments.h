/* Turns the words that a function's hooks have sent into terms, by the function's signature. */
#pragma once

#include "decode/batch.h"
#include "symbols/expression.h"

foldt_variables arguments_of_function(struct batch *batch, const struct values *values,
                                      bool is_exit);

/* An event's value of that name, which is not live if *problem is set. `parsed` is the text's. */
const foldt_term *arguments_find(const foldt_event *event, const char *text,
                                 const expression *parsed, const char **problem);
