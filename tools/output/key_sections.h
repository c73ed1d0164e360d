/* All scenario keys, table by table, for the reference, the man page and the completion. */
#pragma once

#include "emul/scenario/keys.h"

struct key_section {
    const char *title;
    const char *path; /* as for --set, with NAME for a name; NULL within a list */
    const char *help; /* may be NULL */
    const struct key *keys;
};

typedef void key_section_fn(const struct key_section *section, void *context);

/* Each comes before those within it. */
void key_sections_each(key_section_fn *visit, void *context);

/* The table of the section that the key opens; NULL if it has none. */
const struct key *keys_below(const struct key *key);

/* What the key takes, as "time, 1ms to 10s"; "" where its help says so. The caller frees it. */
char *key_values_text(const struct key *key);
