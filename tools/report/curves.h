/* Charts of a result's "curves". */
#pragma once

#include "tools/report/input.h"

enum curve_kind { CURVE_PERCENTILES, CURVE_IOPS, CURVE_OUTSTANDING, CURVE_LATENCY, CURVE_KINDS };

/* With its title and axes, and no line yet. */
struct chart curve_chart(enum curve_kind kind);

/* Gives the chart's last line the points of `own`, a member of the `curves` of a result. */
void add_curve(struct chart *chart, enum curve_kind kind, const json_t *curves, const json_t *own);

/* All of a result's charts, with its events. */
void write_curves(struct page *page, const json_t *result);
