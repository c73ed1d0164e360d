#include "models/queueing/coverage.h"

#include <math.h>

#include "emul/core/units.h"

static void widen(struct bounds *bounds, double value)
{
    if (value == 0)
        return;
    bounds->low = bounds->low == 0 ? value : MIN(bounds->low, value);
    bounds->high = MAX(bounds->high, value);
}

void coverage_add(struct coverage *coverage, const struct demand *demand)
{
    widen(&coverage->clients, demand->clients);
    widen(&coverage->size_bytes, demand->size_bytes);
    widen(&coverage->span_bytes, demand->span_bytes);
}

static void check_bounds(struct bounds bounds, double value, enum quantity kind, const char *name,
                         const char *what, json_t *notes)
{
    bool is_single = !bounds_vary(bounds);

    if (value == 0 || bounds.high == 0 || (value > 0.98 * bounds.low && value < 1.02 * bounds.high))
        return;
    warn_out_of_range(notes, "%s of %s is outside the calibrated range: %s were measured at %s%s%s",
                      name, quantity_format(kind, round(value)).text, what,
                      quantity_format(kind, round(bounds.low)).text, is_single ? " only" : " to ",
                      is_single ? "" : quantity_format(kind, round(bounds.high)).text);
}

void coverage_check(const struct coverage *coverage, const struct demand *demand, const char *what,
                    json_t *notes)
{
    check_bounds(coverage->clients, demand->clients, QUANTITY_NUMBER, "a total client count", what,
                 notes);
    check_bounds(coverage->size_bytes, demand->size_bytes, QUANTITY_SIZE, "a request size", what,
                 notes);
    check_bounds(coverage->span_bytes, demand->span_bytes, QUANTITY_SIZE, "a total span", what,
                 notes);
}

json_t *coverage_json(const struct coverage *coverage)
{
    return json_pack("{s[ff] s[ff] s[ff]}", "clients", coverage->clients.low,
                     coverage->clients.high, "size_bytes", coverage->size_bytes.low,
                     coverage->size_bytes.high, "span_bytes", coverage->span_bytes.low,
                     coverage->span_bytes.high);
}

static bool load_bounds(struct bounds *bounds, const json_t *object, const char *name,
                        struct error *error)
{
    double ends[2] = { 0 };
    bool loaded = model_numbers(json_at(object, name), name, 2, ends, error);

    *bounds = (struct bounds){ fabs(ends[0]), fabs(ends[1]) };
    return loaded;
}

bool coverage_load(struct coverage *coverage, const json_t *object, struct error *error)
{
    return load_bounds(&coverage->clients, object, "clients", error) &&
           load_bounds(&coverage->size_bytes, object, "size_bytes", error) &&
           load_bounds(&coverage->span_bytes, object, "span_bytes", error);
}
