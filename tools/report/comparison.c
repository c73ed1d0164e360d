/* Two results side by side, or a prediction beside a result. */
#include "tools/output/table.h"
#include "tools/report/curves.h"

#define LATENCY "all.latency_ms.mean"
#define SAME_PCT 0.05 /* what would be shown as 0.0% */

/* The VM's figures in the other input, if both have a latency for it. */
static const json_t *counterpart(const struct input *other, const char *name, const json_t *vm)
{
    const json_t *other_vm = result_vm(other->document, name);

    return number_at(vm, LATENCY) > 0 && number_at(other_vm, LATENCY) > 0 ? other_vm : NULL;
}

static double change_pct(const json_t *vm, const json_t *other_vm, const char *path)
{
    return 100 * (number_at(other_vm, path) / number_at(vm, path) - 1);
}

struct difference {
    size_t count;
    double mean_pct;  /* of the changes of latency, without their signs */
    const char *name; /* of the VM whose latency changed by the greatest factor */
    const json_t *vm, *other_vm;
};

static struct difference difference_of(const struct input *base, const struct input *other)
{
    struct difference difference = { 0 };
    double greatest = -1;

    json_for_each_member (name, vm, json_at(base->document, "vms")) {
        const json_t *other_vm = counterpart(other, name, vm);
        double size = fabs(log(number_at(other_vm, LATENCY) / number_at(vm, LATENCY)));

        if (!other_vm)
            continue;
        difference.count++;
        difference.mean_pct += fabs(change_pct(vm, other_vm, LATENCY));
        if (size > greatest) {
            greatest = size;
            difference.name = name;
            difference.vm = vm;
            difference.other_vm = other_vm;
        }
    }
    difference.mean_pct /= (double)MAX(difference.count, 1);
    return difference;
}

bool can_compare(const struct input *base, const struct input *other)
{
    return base != other && base->kind == &result_kind && difference_of(base, other).count > 0;
}

void say_comparison(struct page *page, const struct input *base, const struct input *other)
{
    struct difference difference = difference_of(base, other);
    double before_ms = number_at(difference.vm, LATENCY);
    double after_ms = number_at(difference.other_vm, LATENCY);
    double latency_pct = change_pct(difference.vm, difference.other_vm, LATENCY);
    enum tone tone =
        result_flaw(base->document) || result_flaw(other->document) ? TONE_NOTE : TONE_FINDING;

    if (other->kind == &prediction_kind)
        page_say(page, tone,
                 "%s misses the latencies of %s by %.1f%% on average; for %s, the farthest, it "
                 "predicts %s ms against %s ms measured.",
                 other->name, base->name, difference.mean_pct, difference.name, FIGURE(after_ms),
                 FIGURE(before_ms));
    else if (fabs(latency_pct) < SAME_PCT)
        page_say(page, tone, "The VMs that %s and %s share have the same mean latency in both.",
                 base->name, other->name);
    else
        page_say(page, tone,
                 "From %s to %s, %s changes most: its mean latency %s from %s to %s ms (%+.1f%%), "
                 "and its IOPS go from %s to %s.",
                 base->name, other->name, difference.name, latency_pct > 0 ? "rises" : "falls",
                 FIGURE(before_ms), FIGURE(after_ms), latency_pct,
                 FIGURE(number_at(difference.vm, "all.iops")),
                 FIGURE(number_at(difference.other_vm, "all.iops")));
}

static void write_row(struct page *page, const char *name, const json_t *vm, const json_t *other_vm,
                      bool with_tail)
{
    static const char *const paths[] = { LATENCY, "all.iops", "all.latency_ms.p99" };

    page_row(page, "%s", name);
    for (size_t i = 0; i < ARRAY_SIZE(paths) - !with_tail; i++) {
        page_figure(page, number_at(vm, paths[i]));
        page_figure(page, number_at(other_vm, paths[i]));
        if (isfinite(change_pct(vm, other_vm, paths[i])))
            page_number(page, "%+.1f%%", change_pct(vm, other_vm, paths[i]));
        else
            page_figure(page, NAN);
    }
}

static void write_table(struct page *page, const struct input *base, const struct input *other)
{
    bool measured = other->kind == &result_kind;
    json_t *vms = json_at(base->document, "vms");
    json_t *other_vms = json_at(other->document, "vms");

    page_table(page, measured ? "<VM\tmean ms A\tB\tchange\tIOPS A\tB\tchange\tp99 ms A\tB\tchange"
                              : "<VM\tmean ms\tpredicted\terror\tIOPS\tpredicted\terror");
    json_for_each_member (name, vm, vms)
        write_row(page, name, vm, json_object_get(other_vms, name), measured);
    json_for_each_member (name, vm, other_vms) {
        if (!json_object_get(vms, name))
            write_row(page, name, NULL, vm, measured);
    }
}

static void write_both_courses(struct page *page, const json_t *curves, const json_t *other_curves)
{
    for (enum curve_kind kind = 0; kind < CURVE_KINDS; kind++) {
        struct chart chart = curve_chart(kind);

        json_for_each_member (name, own, json_at(curves, "vms")) {
            const json_t *other_vm = json_object_get(json_at(other_curves, "vms"), name);
            unsigned colour = chart.line_count / 2;

            if (!other_vm || chart.line_count == CHART_LINE_LIMIT)
                continue;
            chart_line(&chart, LINE_DASHED, colour, "%s A", name);
            add_curve(&chart, kind, curves, own);
            chart_line(&chart, LINE_SOLID, colour, "%s B", name);
            add_curve(&chart, kind, other_curves, other_vm);
        }
        page_chart(page, &chart);
    }
}

static void write_scatter(struct page *page, const struct input *base, const struct input *other,
                          bool of_latency)
{
    const char *path = of_latency ? LATENCY : "all.iops";
    bool few = json_object_size(json_at(base->document, "vms")) <= COLOUR_COUNT;
    struct chart chart = {
        .name = of_latency ? "predicted-ms" : "predicted-rate",
        .title = of_latency ? "Mean latency" : "Throughput",
        .x = { of_latency ? "measured, ms" : "measured, IOPS" },
        .y = { "predicted" },
        .diagonal = true,
    };

    json_for_each_member (name, vm, json_at(base->document, "vms")) {
        if (few || chart.line_count == 0)
            chart_line(&chart, LINE_POINTS, chart.line_count, "%s", few ? name : "a VM");
        chart_point(&chart, number_at(vm, path), number_at(counterpart(other, name, vm), path));
    }
    page_chart(page, &chart);
}

void write_comparison(struct page *page, const struct input *base, const struct input *other)
{
    if (other->kind == &prediction_kind) {
        page_heading(page, "Predicted against measured: %s and %s", other->name, base->name);
        write_table(page, base, other);
        write_scatter(page, base, other, true);
        write_scatter(page, base, other, false);
    } else {
        page_heading(page, "Side by side: A is %s, B is %s", base->name, other->name);
        write_table(page, base, other);
        write_both_courses(page, json_at(base->document, "curves"),
                           json_at(other->document, "curves"));
    }
}
