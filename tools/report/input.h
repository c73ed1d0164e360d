/* What a report shows. A kind of input is one `struct input_kind`, and one row in input.c. */
#pragma once

#include "emul/text/result.h"
#include "tools/report/page.h"
#include "tools/report/sweep_table.h"

/* The document may come from a user's file, so any field that its kind does not require may be
 * missing or of another type. */
struct input {
    const char *name;
    const struct input_kind *kind;
    json_t *document;
    struct sweep_table *table; /* of a sweep, whose document holds only its warnings; else NULL */
};

struct input_kind {
    const char *marks[2]; /* keys that its documents have, and those of the kinds after it lack */
    const char *required[2]; /* paths of numbers; with "vms." in front, of each VM's */
    void (*say_finding)(struct page *page, const struct input *input);
    void (*write_details)(struct page *page, const struct input *input);
};

extern const struct input_kind validation_kind, fit_kind, sweep_kind, prediction_kind, result_kind;

/* From a file or a folder, told by its content. The caller destroys it in any case. */
bool input_read(struct input *input, const char *path, struct error *error);

/* From what a command has printed; it takes a reference of its own. */
bool input_adopt(struct input *input, const char *name, json_t *document, struct error *error);
void input_destroy(struct input *input);

/* A result, as far as the traces of --trace-out tell it: from their folder, or from one of them. */
json_t *result_of_traces(const char *path, struct error *error);

/* Two results, or a result and a prediction, that have a VM in common. */
bool can_compare(const struct input *base, const struct input *other);
void say_comparison(struct page *page, const struct input *base, const struct input *other);
void write_comparison(struct page *page, const struct input *base, const struct input *other);

/* Why a result's figures are not to be used, or NULL. */
const char *result_flaw(const json_t *result);

/* A figure that is missing is NAN, and shows as a dash. */
static inline const char *text_of(const json_t *value)
{
    return json_is_string(value) ? json_string_value(value) : "";
}

static inline double number_of(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static inline const char *text_at(const json_t *object, const char *path)
{
    return text_of(json_at(object, path));
}

static inline double number_at(const json_t *object, const char *path)
{
    return number_of(json_at(object, path));
}
