/* The document of --json. */
#pragma once

#include <jansson.h>

/* Indented, but with each list of plain values on one line, so that a curve takes one. */
void print_json(const json_t *document);
