#include "bench/trace/format.h"

extern const struct trace_format own_csv_format, disksim_validation_format;

const struct trace_format *const trace_formats[] = {
    &own_csv_format,
    &disksim_validation_format,
    NULL,
};
