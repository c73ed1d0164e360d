/* What validation studies found, for a person to read. */
#pragma once

#include <jansson.h>

/* A table as study_table makes it, under its title. */
void print_json_table(const json_t *table);

/* { "studies": [findings...] }: each study's tables, then one scoreboard. */
void print_findings(const json_t *document);
