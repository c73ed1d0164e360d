/* The fields of a trace's line. Each parser takes all of its text, or fails and names `what`. */
#pragma once

#include "bench/formats/trace/format.h"

enum { FIELD_LIMIT = 16 };

/* Those past `count` are empty. */
struct fields {
    unsigned count;
    const char *at[FIELD_LIMIT];
};

/* These cut up `line`, and drop what lies past the limit. A table's cells end at a comma, a
 * semicolon or a tab, whichever comes first in the line, and may stand in quotes. */
void split_words(char *line, struct fields *fields);
void split_cells(char *line, struct fields *fields);

bool is_number(const char *text); /* starts like one */

/* A whole number of `unit_bytes`, as bytes. */
bool field_bytes(const char *text, const char *what, uint64_t unit_bytes, uint64_t *bytes,
                 struct error *error);

/* A decimal number of `unit_ns`, exact to the nanosecond. */
bool field_time(const char *text, const char *what, int64_t unit_ns, int64_t *time_ns,
                struct error *error);

/* For formats that give pauses, not times. */
bool advance_time(int64_t *time_ns, int64_t pause_ns, struct error *error);

static inline enum outcome_of_read event_if(bool parsed)
{
    return parsed ? READ_EVENT : READ_FAULT;
}
