/* What Postmark prints. */
#pragma once

#include "emul/core/error.h"
#include "emul/text/result.h"

/* The sums over the verbose reports in its output, or NULL: { runs, files: { created, read,
 * appended, deleted }, read_bytes, written_bytes }. Postmark's times are whole seconds, and are
 * left out. It fails if Postmark reported an error. The caller frees it. */
json_t *postmark_report_load(const char *path, struct error *error);
