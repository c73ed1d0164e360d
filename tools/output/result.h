/* A result of `run`, `simulate` or `stats`, for a person to read. */
#pragma once

#include <jansson.h>

void print_result(const json_t *result);

/* What is out of the ordinary about a VM or a datastore of a result, as in "stalled, drive 2
 * failed"; else "". The caller frees it. */
char *describe_state(const json_t *object);
