/* One line on a terminal's standard error that says how far long work has come. Elsewhere, and for
 * work that ends within a moment, it prints nothing.
 */
#pragma once

#include "emul/core/base.h"

struct progress {
    const char *label;
    bool visible, drawn;
    int64_t start_ns, next_draw_ns;
};

void progress_start(struct progress *progress, const char *label);

/* Cheap enough to call often. `share` runs from 0 to 1, or is negative where the end is unknown.
 * This and progress_end take NULL too. */
void progress_show(struct progress *progress, double share);

/* Wipes the line. */
void progress_end(struct progress *progress);
