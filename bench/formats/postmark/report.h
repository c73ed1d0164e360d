/* What Postmark prints. */
#pragma once

#include "emul/core/error.h"

/* Sums over the verbose reports in its output. Its times are whole seconds, and are left out. */
struct postmark_report {
    double runs;
    double created, read, appended, deleted; /* files */
    double read_bytes, written_bytes;
};

/* Fails if Postmark reported an error. */
bool postmark_report_load(struct postmark_report *report, const char *path, struct error *error);
