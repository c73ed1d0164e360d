#include "bench/control/place/place.h"

#include <strings.h>

#include "bench/run/scenario_edit.h"
#include "models/predictor.h"
#include "tools/command.h"
#include "tools/output/print.h"

#define DEFAULT_WINDOW_NS (10 * NS_PER_S)

struct place_call {
    const struct call *call;
    const char *source;
    struct place_options options;
    struct equation equation;
};

static bool read_equation(const char *path, struct equation *equation, struct error *error)
{
    struct model *model = model_load(path, error);
    bool is_basil = model && same_text(model->predictor->name, "basil");

    if (is_basil)
        *equation = *(const struct equation *)model->state;
    else if (model)
        error_set(error, ERROR_BAD_INPUT,
                  "%s is a %s model; make one with `diskbed calibrate basil`", path,
                  model->predictor->name);
    model_free(model);
    return is_basil;
}

static bool read_options(struct place_call *self, struct error *error)
{
    const struct call *call = self->call;
    struct advice_options *advice = &self->options.advice;

    self->equation = default_equation;
    self->options.apply = call_has(call, "apply") || call_has(call, "output");
    self->options.no_probes = call_has(call, "no-probes");
    *advice = (struct advice_options){ METHOD_BASIL, &self->equation, DEFAULT_IMBALANCE_THRESHOLD };
    if (!call_parse_flag(call, "method",
                         (struct key){ .type = KEY_CHOICE, .choices = placement_method_names },
                         &advice->method, error) ||
        !call_parse_flag(call, "threshold", (struct key){ .type = KEY_SHARE }, &advice->threshold,
                         error))
        return false;
    if (advice->method != METHOD_BASIL && call_has(call, "threshold"))
        return bad_input(error, "only BASIL balances to a threshold; remove --threshold");
    return !call_has(call, "model") ||
           read_equation(call_value(call, "model"), &self->equation, error);
}

/* `flags` ends with NULL. */
static bool refuse_flags(const struct place_call *self, const char *kind, const char *const *flags,
                         struct error *error)
{
    for (; *flags; flags++) {
        if (call_has(self->call, *flags))
            return bad_input(error, "%s is %s; remove --%s", self->source, kind, *flags);
    }
    return true;
}

/* Frees the source. */
static json_t *place_at(struct place_call *self, struct statistics_source *source,
                        struct error *error)
{
    json_t *document = place(source, &self->options, error);

    free(source);
    return document;
}

static json_t *place_on_mount(struct place_call *self, struct error *error)
{
    static const char *const foreign[] = { "virtual", "set", "output", NULL };
    struct key key = { .type = KEY_TIME, .min = NS_PER_S, .max = 3600 * NS_PER_S };
    int64_t window_ns = DEFAULT_WINDOW_NS;

    if (!refuse_flags(self, "a mount", foreign, error) ||
        !call_parse_flag(self->call, "window", key, &window_ns, error))
        return NULL;
    return place_at(self,
                    mount_source(self->source, window_ns, call_has(self->call, "now"),
                                 call_progress(self->call, "measuring")),
                    error);
}

static json_t *place_from_table(struct place_call *self, struct error *error)
{
    static const char *const foreign[] = { "virtual", "set", "output", "apply",
                                           "window",  "now", NULL };

    if (!refuse_flags(self, "a table of statistics", foreign, error))
        return NULL;
    return place_at(self, table_source(self->source), error);
}

/* The output is opened first, so that a bad path is found before the measuring. */
static json_t *place_scenario(struct place_call *self, struct error *error)
{
    static const char *const foreign[] = { "window", "now", NULL };
    const char *path = call_value(self->call, "output");
    struct node *root = refuse_flags(self, "no mount", foreign, error)
                            ? call_read_scenario(self->call, error)
                            : NULL;
    AUTO_JSON json_t *document = NULL;
    struct output output = { 0 };

    if (root && (!path || output_open(&output, path, error)))
        document = place_at(
            self,
            scenario_source(root, call_clock(self->call), call_progress(self->call, "measuring")),
            error);
    if (document && path)
        fputs("# diskbed place chose the VMs' datastores.\n", output.stream);

    bool done = document && (!path || scenario_save(root, &output, error));

    output_discard(&output);
    node_free(root);
    return done ? json_incref(document) : NULL;
}

static bool is_table(const char *path)
{
    static const char *const endings[] = { ".csv", ".tsv", ".txt", ".csv.gz" };

    for (size_t i = 0; i < ARRAY_SIZE(endings); i++) {
        if (strlen(path) > strlen(endings[i]) &&
            strcasecmp(path + strlen(path) - strlen(endings[i]), endings[i]) == 0)
            return true;
    }
    return false;
}

static bool execute(struct call *call, struct error *error)
{
    struct place_call self = { .call = call, .source = call->arguments[0] };

    if (!read_options(&self, error))
        return false;

    json_t *document = is_folder(self.source)  ? place_on_mount(&self, error)
                       : is_table(self.source) ? place_from_table(&self, error)
                                               : place_scenario(&self, error);

    return call_print(call, document, print_placement);
}

const struct subcommand place_command = {
    .name = "place",
    .arguments = "(SCENARIO | DIR | STATISTICS.csv)",
    .summary = "Advise which disks to move to which datastore",
    .details = "It runs a scenario, watches a live mount, or reads your own per-disk statistics.\n"
               "A scenario's VM without a datastore is a new disk, and is given one.",
    .example = "diskbed place basil-table4 --virtual -o balanced.yaml",
    .flags =
        (const struct flag[]){
            { .name = "apply", .help = "Make the moves, and go round until no more are advised" },
            FLAG_OUTPUT("FILE", "Do so, and write the balanced scenario"),
            { .name = "virtual", .help = "Measure a scenario in virtual time" },
            { .name = "method",
              .value = "METHOD",
              .help = "basil, which evens out the load, or throughput, for the most IOPS" },
            { .name = "threshold",
              .value = "SHARE",
              .help = "The imbalance that BASIL leaves alone; 10% if left out" },
            { .name = "model",
              .value = "MODEL.json",
              .help = "Take K1 to K4 from `diskbed calibrate basil`" },
            { .name = "no-probes", .help = "Do not measure a scenario's datastores alone as well" },
            { .name = "window",
              .value = "TIME",
              .help = "How much of a mount's recent past counts; 10s if left out" },
            { .name = "now", .help = "Move a mount's disks at once, without the copy" },
            FLAG_SET,
            FLAG_PLUGIN,
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = execute,
};
