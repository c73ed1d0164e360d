/* The parts of a result that tell of jobs, for the terminal. Each prints only what is there. */
#pragma once

#include <jansson.h>

/* Jobs, streams and PriDyn's decisions. */
void print_deadlines(const json_t *result);

/* The result of `admit`. */
void print_admission(const json_t *result);
