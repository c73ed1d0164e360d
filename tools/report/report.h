/* The page of `diskbed report` and of --report. */
#pragma once

#include "tools/report/input.h"

struct report_options {
    const char *path;
    const char *title;
    const char *chart; /* the name of one to write as SVG, in place of the page; may be NULL */
};

/* It opens with the finding and every input's warnings. Later results are set beside the first.
 * Where charts cannot be drawn it still succeeds, and adds why to `summary`'s "warnings". */
bool report_write(const struct input *inputs, size_t count, const struct report_options *options,
                  json_t *summary, struct error *error);
