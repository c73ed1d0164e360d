/* A result of `run`, `simulate` or `stats`, for a person to read. */
#pragma once

#include <jansson.h>

void print_result(const json_t *result);
