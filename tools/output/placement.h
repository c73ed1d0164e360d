/* What `place` found, for a person to read. */
#pragma once

#include <jansson.h>

void print_placement(const json_t *document);
