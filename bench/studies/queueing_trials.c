#include "bench/studies/queueing_trials.h"

#include "models/queueing/classes.h"
#include "models/queueing/hits.h"

enum { SHOWN_CASES = 25, WARNING_LIMIT = 5 };

static const char *const vm_names[TRIAL_VM_LIMIT] = { "vm1", "vm2", "vm3" };

struct trial_runs {
    struct queueing_trials *trials;
    const struct study_options *options;
    size_t first;
    enum run_clock clock;
    json_t **notes; /* by trial */
};

struct queueing_trial *trials_add(struct queueing_trials *trials, unsigned group,
                                  struct demand demand)
{
    *APPEND(trials->items, trials->count) =
        (struct queueing_trial){ { demand }, .vm_count = 1, .group = group };
    return &trials->items[trials->count - 1];
}

/* The paper's volatile cache holds 50 GiB, and it found writes to be cached up to 5 GB. */
static bool waits_for_drives(const struct queueing_trial *trial)
{
    const struct demand *demand = trial->demands;

    return demand->random_share > 0 &&
           demand->span_bytes * trial->vm_count > (demand->read_share < 1 ? 5.0 : 50.0) * GiB;
}

/* A client spends 256 requests in one file, which under the drives takes seconds, so a mean needs
 * far longer there. In a quick study a mount with few requests to serve runs faster than the model,
 * so that more of them fit the time. */
static void set_times(struct node **root, const struct queueing_trial *trial, bool quick,
                      struct error *error)
{
    bool is_slow = waits_for_drives(trial);
    double speed = is_slow ? 4 : CLAMP(trial->demands->size_bytes / (16 * KiB), 1, 4);
    double warmup_s = is_slow ? 10 : 2;
    double duration_s = is_slow ? 60 : 5;

    if (quick) {
        warmup_s = is_slow ? 6 : 0.25 * speed;
        duration_s = is_slow ? 14 : 0.75 * speed;
    }
    scenario_set(root, error, "warmup=%gs", warmup_s);
    scenario_set(root, error, "duration=%gs", duration_s);
    scenario_set(root, error, "time_scale=%g", quick ? 1 / speed : 1);
}

/* Each trial has a seed of its own, so that no test shares its draws with a calibration. */
static struct node *trial_scenario(const struct study_options *options,
                                   const struct queueing_trial *trial, size_t index,
                                   struct error *error)
{
    struct node *root = study_scenario("ds8700", options->seed % 100000 * 10000 + index, error);
    struct node *vms = node_get(root, "vms");

    set_times(&root, trial, options->quick, error);
    for (unsigned vm = 0; root && vm < trial->vm_count && vm < TRIAL_VM_LIMIT; vm++) {
        const struct demand *demand = &trial->demands[vm];

        if (vm > 0)
            node_put(vms, vm_names[vm], node_copy(node_get(vms, vm_names[0])));
        scenario_set(&root, error,
                     "vms.%s.workload={ clients: %.0f, size: %.0fB, read: %g%%, random: %g%%, "
                     "span: %.0fB, files: { size: 16MiB, requests: 256 } }",
                     vm_names[vm], demand->clients, demand->size_bytes, 100 * demand->read_share,
                     100 * demand->random_share, demand->span_bytes);
    }
    return root;
}

static bool measure_trial(void *context, size_t offset, struct error *error)
{
    struct trial_runs *runs = context;
    size_t index = runs->first + offset;
    struct queueing_trial *trial = &runs->trials->items[index];
    AUTO_FREE char *name = xasprintf("%zu", index + 1);

    trial->latencies = trial->is_traced ? xcalloc(1, sizeof(*trial->latencies)) : NULL;
    return measure_scenario(
        trial_scenario(runs->options, trial, index, error),
        &(struct measure_options){ runs->clock, name, .latencies = trial->latencies },
        &trial->measured, runs->notes[index] = json_object(), error);
}

static size_t count_calibration(const struct queueing_trials *trials)
{
    size_t count = 0;

    while (count < trials->count && trials->items[count].group == CALIBRATION)
        count++;
    return count;
}

/* The mount comes first, so that a host that lacks what it needs says so at once. */
static bool measure_trials(struct queueing_trials *trials, const struct study_options *options,
                           json_t *findings, struct error *error)
{
    AUTO_FREE json_t **notes = xcalloc(trials->count, sizeof(*notes));
    size_t virtual_count = trials->calibrates_virtually ? count_calibration(trials) : 0;

    if (options->clock == VIRTUAL_CLOCK)
        virtual_count = trials->count;

    struct trial_runs mounted = { trials, options, virtual_count, REAL_CLOCK, notes };
    struct trial_runs simulated = { trials, options, 0, VIRTUAL_CLOCK, notes };
    bool done = run_each(mounted.clock, trials->count - virtual_count, measure_trial, &mounted,
                         options->progress, error) &&
                run_each(simulated.clock, virtual_count, measure_trial, &simulated,
                         options->progress, error);

    for (size_t i = 0; i < trials->count; i++) {
        if (json_array_size(json_at(findings, "warnings")) < WARNING_LIMIT)
            json_array_extend(json_at(findings, "warnings"), json_at(notes[i], "warnings"));
        json_decref(notes[i]);
    }
    return done;
}

static void add_fits(json_t *findings, const json_t *model, size_t runs, bool is_virtual)
{
    AUTO_FREE char *title = xasprintf("Calibration on %zu runs %s", runs,
                                      is_virtual ? "in virtual time" : "on a mount");
    json_t *table = study_table(findings, title, "Method\trequests\tcase\tpoints\tR^2\terror %");

    json_for_each (fit, json_at(model, "fits"))
        study_row(table, "sssiff", json_text_at(fit, "method"), json_text_at(fit, "requests"),
                  json_text_at(fit, "case"), (int)json_number_at(fit, "points"),
                  json_number_or(fit, "r_squared", NAN), json_number_or(fit, "error_pct", NAN));
}

static bool predict_trial(struct queueing_trial *trial, const struct model *model,
                          struct error *error)
{
    struct demand demands[TRIAL_VM_LIMIT];
    struct forecast forecasts[TRIAL_VM_LIMIT];

    for (unsigned vm = 0; vm < trial->vm_count; vm++)
        demands[vm] = trial->measured.rows[vm].demand;
    for (unsigned method = 0; method < METHOD_COUNT; method++) {
        struct question question = { demands, trial->vm_count, method };

        if (!model_predict(model, &question, forecasts, NULL, error))
            return false;
        for (unsigned vm = 0; vm < trial->vm_count; vm++)
            trial->predicted_ms[method][vm] = forecasts[vm].latency_ms;
    }
    return true;
}

static void add_cases(json_t *findings, const struct queueing_trials *trials)
{
    json_t *table = study_table(findings, "Evenly spaced cases, by the default method",
                                "Requests\tsize\tspan\tVMs\tclients\tmeasured ms\tpredicted ms");
    size_t first = count_calibration(trials);
    size_t count = MIN(trials->count - first, SHOWN_CASES);

    for (size_t i = 0; i < count; i++) {
        const struct queueing_trial *trial =
            &trials->items[first + i * (trials->count - first) / count];
        unsigned vm = i % trial->vm_count;
        const struct measurement *row = &trial->measured.rows[vm];

        study_row(table, "sssiiff", class_name(main_class(&row->demand)),
                  SIZE_TEXT(row->demand.size_bytes), SIZE_TEXT(row->demand.span_bytes),
                  trial->vm_count, (int)row->demand.clients, row->latency_ms,
                  trial->predicted_ms[DEFAULT_METHOD][vm]);
    }
}

bool trials_run(struct queueing_trials *trials, const struct predictor *predictor,
                const struct study_options *options, json_t *findings, struct error *error)
{
    AUTO_MEASUREMENTS struct measurements table = { .name = "ds8700" };
    size_t count = count_calibration(trials);

    if (!measure_trials(trials, options, findings, error))
        return false;
    for (size_t i = 0; i < count; i++)
        measurements_add(&table, trials->items[i].measured.rows);

    AUTO_JSON json_t *document = predictor_calibrate(predictor, &table, error);
    struct model *model = document ? model_from(document, error) : NULL;
    bool done = model != NULL;

    for (size_t i = count; done && i < trials->count; i++)
        done = predict_trial(&trials->items[i], model, error);
    model_free(model);
    if (done) {
        add_fits(findings, document, count,
                 options->clock == VIRTUAL_CLOCK || trials->calibrates_virtually);
        add_cases(findings, trials);
    }
    return done;
}

void trials_destroy(struct queueing_trials *trials)
{
    for (size_t i = 0; i < trials->count; i++) {
        measurements_destroy(&trials->items[i].measured);
        free(trials->items[i].latencies);
    }
    free(trials->items);
}
