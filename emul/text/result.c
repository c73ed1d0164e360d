#include "emul/text/result.h"

#include <stdarg.h>

json_t *histogram_json(const struct histogram *histogram, int64_t unit_ns)
{
    double unit = (double)unit_ns;

    return json_pack("{sf sf sf sf sf}", "mean", histogram_mean_ns(histogram) / unit, "p50",
                     histogram_quantile_ns(histogram, 0.50) / unit, "p95",
                     histogram_quantile_ns(histogram, 0.95) / unit, "p99",
                     histogram_quantile_ns(histogram, 0.99) / unit, "max",
                     (double)histogram->max_ns / unit);
}

json_t *gauge_json(const struct gauge *gauge, int64_t now_ns)
{
    return json_pack("{sf sI}", "mean", gauge_mean(gauge, now_ns), "max", (json_int_t)gauge->max);
}

static json_t *side_json(const struct tally_side *side, double iops)
{
    return json_pack("{sI sI sf so}", "ops", (json_int_t)side->latency.count, "bytes",
                     (json_int_t)side->bytes, "iops", iops, "latency_ms",
                     histogram_json(&side->latency, NS_PER_MS));
}

void tally_report(const struct tally *tally, int64_t elapsed_ns, json_t *object)
{
    uint64_t ops[] = { tally_ops(tally), tally->read.latency.count, tally->write.latency.count };
    double iops[ARRAY_SIZE(ops)] = { 0 };

    for (size_t i = 0; elapsed_ns > 0 && i < ARRAY_SIZE(ops); i++)
        iops[i] = (double)ops[i] * NS_PER_S / (double)elapsed_ns;
    tally_report_iops(tally, iops, object);
}

void tally_report_iops(const struct tally *tally, const double iops[3], json_t *object)
{
    struct tally_side all = { tally->read.bytes + tally->write.bytes, tally_merged_latency(tally) };

    json_object_set_new(object, "all", side_json(&all, iops[0]));
    json_object_set_new(object, "read", side_json(&tally->read, iops[1]));
    json_object_set_new(object, "write", side_json(&tally->write, iops[2]));
    histogram_clear(&all.latency);
}

void result_warn(json_t *result, const char *format, ...)
{
    va_list arguments;

    if (!json_object_get(result, "warnings"))
        json_object_set_new(result, "warnings", json_array());
    va_start(arguments, format);
    json_array_append_new(json_object_get(result, "warnings"), json_vsprintf(format, arguments));
    va_end(arguments);
}

void warnings_merge(json_t *result, const json_t *notes)
{
    json_for_each (warning, json_at(notes, "warnings")) {
        bool is_known = false;

        json_for_each (known, json_at(result, "warnings"))
            is_known |= json_equal(known, warning);
        if (!is_known)
            json_append_under(result, "warnings", warning);
    }
}

void warnings_drop_repeats(json_t *result)
{
    AUTO_JSON json_t *before = json_copy(result);

    json_object_set_new(result, "warnings", json_array());
    warnings_merge(result, before);
}
