/* The result of `consolidate`, for the terminal. */
#pragma once

#include <jansson.h>

void print_consolidation(const json_t *result);
