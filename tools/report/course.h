/* Charts of a result's "curves". */
#pragma once

#include "tools/report/input.h"

enum course { COURSE_PERCENTILES, COURSE_IOPS, COURSE_OUTSTANDING, COURSE_LATENCY, COURSE_COUNT };

/* With its title and axes, and no line yet. */
struct chart course_chart(enum course course);

/* Gives the chart's last line the points of `own`, a member of the `curves` of a result. */
void add_course(struct chart *chart, enum course course, const json_t *curves, const json_t *own);

/* All of a result's charts, with its events. */
void write_courses(struct page *page, const json_t *result);
