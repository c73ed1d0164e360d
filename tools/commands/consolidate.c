#include "models/consolidate/consolidate.h"

#include <limits.h>
#include <unistd.h>

#include "emul/text/files.h"
#include "tools/output/print.h"
#include "tools/trace_input.h"

struct tenant_list {
    struct recorded_vm tenants[TENANT_LIMIT];
    unsigned count;
};

static struct recorded_vm *find_tenant(struct tenant_list *list, const char *name)
{
    for (unsigned i = 0; i < list->count; i++) {
        if (same_text(list->tenants[i].name, name))
            return &list->tenants[i];
    }
    return NULL;
}

/* NULL if the argument is a path alone. A file's own name may hold an equals sign. */
static char *name_in(const char *argument)
{
    size_t length = strcspn(argument, "=/");

    if (length == 0 || argument[length] != '=' || access(argument, F_OK) == 0)
        return NULL;
    return xasprintf("%.*s", (int)length, argument);
}

static bool is_named(const struct call *call, const char *name)
{
    for (unsigned i = 0; i < call->argument_count; i++) {
        AUTO_FREE char *given = name_in(call->arguments[i]);

        if (given && same_text(given, name))
            return true;
    }
    return false;
}

/* The VM of VM.csv, or else the file's name up to its first dot; with a number where another VM
 * has that. */
static char *name_after(const struct call *call, struct tenant_list *list, const char *path)
{
    const char *file = basename(path);
    int length =
        (int)(traced_vm_name_length(file) ? traced_vm_name_length(file) : strcspn(file, "."));
    char *name = length > 0 ? xasprintf("%.*s", length, file) : xstrdup("vm");
    AUTO_FREE char *stem = xstrdup(name);

    for (unsigned number = 2; find_tenant(list, name) || is_named(call, name); number++) {
        free(name);
        name = xasprintf("%s-%u", stem, number);
    }
    return name;
}

/* `given_name` may be NULL. */
static bool add_trace(const struct call *call, struct tenant_list *list, const char *given_name,
                      const char *path, json_t *notes, struct error *error)
{
    struct trace_options options = { .device = call_value(call, "trace-device") };
    AUTO_FREE char *name = given_name ? xstrdup(given_name) : name_after(call, list, path);
    AUTO_JSON json_t *as_text = json_string(name);
    struct recorded_vm *tenant = find_tenant(list, name);

    if (!as_text)
        return bad_input(error, "%s: the VM's name is not UTF-8; write NAME=TRACE", path);
    if (!tenant && list->count == TENANT_LIMIT)
        return bad_input(error, "%s: at most %d VMs can be consolidated", path, TENANT_LIMIT);
    if (!tenant) {
        tenant = &list->tenants[list->count++];
        *tenant = (struct recorded_vm){ .name = xstrdup(name), .weight = 1 };
    }
    return tenant_add_trace(tenant, path, &options, notes, error);
}

/* --trace-out leaves a header alone for a VM that sent nothing. Whatever else is amiss with a file
 * is for the trace's reader to tell. */
static bool is_idle(const char *path)
{
    struct trace_csv trace = { 0 };
    struct error error;
    bool idle = !is_pipe(path) &&
                trace_csv_open(&trace, path, TRACE_TIME | TRACE_LATENCY, 0, &error) &&
                !csv_next(trace.csv, &error) && error.kind == ERROR_NONE;

    csv_close(trace.csv);
    return idle;
}

static bool add_folder(const struct call *call, struct tenant_list *list, const char *given_name,
                       const char *folder, json_t *notes, struct error *error)
{
    struct path_list files;
    unsigned traces = 0;
    bool added = true;

    if (!list_folder(&files, folder, is_traced_vm, error))
        return false;
    for (size_t i = 0; added && i < files.count; i++) {
        if (!is_idle(files.paths[i])) {
            added = add_trace(call, list, given_name, files.paths[i], notes, error);
            traces++;
        }
    }
    path_list_destroy(&files);
    if (traces == 0)
        return bad_input(error,
                         "%s has no VM.csv that holds requests; give a folder that --trace-out "
                         "filled, or the traces themselves",
                         folder);
    if (traces > 1)
        result_warn(notes,
                    "%s holds %u traces, and each is taken for a VM alone; if they ran together on "
                    "one datastore, record them one at a time",
                    folder, traces);
    return added;
}

/* An idle VM's file that has no NAME= may have come by a glob. */
static bool add_argument(const struct call *call, struct tenant_list *list, const char *argument,
                         json_t *notes, struct error *error)
{
    AUTO_FREE char *name = name_in(argument);
    const char *path = name ? argument + strlen(name) + 1 : argument;

    if (is_folder(path))
        return add_folder(call, list, name, path, notes, error);
    if (name || !is_idle(path))
        return add_trace(call, list, name, path, notes, error);
    result_warn(notes, "%s holds no request, and is left out", path);
    return true;
}

static bool set_weight(struct tenant_list *list, const char *setting, struct error *error)
{
    AUTO_FREE char *name = xasprintf("%.*s", (int)strcspn(setting, "="), setting);
    struct suggestion suggestion = { .typed = name };
    struct recorded_vm *tenant = find_tenant(list, name);
    char *equals = strchr(setting, '=');

    for (unsigned i = 0; i < list->count; i++)
        suggestion_offer(&suggestion, list->tenants[i].name);
    if (!equals)
        return bad_input(error, "--weight %s: write NAME=WEIGHT", setting);
    if (!tenant)
        return bad_input(error, "--weight: there is no VM \"%s\"; %s", name,
                         suggestion_text(&suggestion));
    return key_parse(&(struct key){ .type = KEY_NUMBER, .min = 1e-3, .max = 1e6 },
                     &(struct node){ .text = equals + 1, .file = "--weight" }, &tenant->weight,
                     error);
}

static bool read_tenants(const struct call *call, struct tenant_list *list, json_t *notes,
                         struct error *error)
{
    for (unsigned i = 0; i < call->argument_count; i++) {
        if (!add_argument(call, list, call->arguments[i], notes, error))
            return false;
    }
    if (list->count == 0)
        return bad_input(error, "%s holds no request; give a trace that does", call->arguments[0]);
    for (const char *const *setting = call_values(call, "weight"); setting && *setting; setting++) {
        if (!set_weight(list, *setting, error))
            return false;
    }
    return true;
}

static bool uses_flag(const struct consolidation_method *method, const char *flag)
{
    for (const char *const *setting = method->settings; *setting; setting++) {
        if (same_text(*setting, flag))
            return true;
    }
    return false;
}

/* A setting that would have no effect is named, not dropped in silence. */
static void warn_of_unused_flags(const struct call *call, const struct consolidation_method *method,
                                 json_t *notes)
{
    for (const struct flag *flag = call->command->flags; flag->name; flag++) {
        bool is_setting = false;

        for (size_t i = 0; consolidation_methods[i]; i++)
            is_setting |= uses_flag(consolidation_methods[i], flag->name);
        if (is_setting && call_has(call, flag->name) && !uses_flag(method, flag->name))
            result_warn(notes, "--%s has no effect on the method %s", flag->name, method->name);
    }
}

static bool read_settings(const struct call *call, struct consolidation *consolidation,
                          struct error *error)
{
    static const char *const loops[] = { "auto", "open", "closed", NULL };
    const struct key loop = { .type = KEY_CHOICE, .choices = loops };
    const struct key split = { .type = KEY_SIZE, .min = SECTOR_BYTES, .max = GiB };
    const struct key omega = { .type = KEY_NUMBER, .min = 1, .max = OMEGA_LIMIT };
    unsigned seed = 1;

    if (!call_parse_flag(call, "loop", loop, &consolidation->loop, error) ||
        !call_count(call, "depth", 1, DEPTH_LIMIT, &consolidation->depth, error) ||
        !call_count(call, "replications", 2, 10000, &consolidation->replications, error) ||
        !call_count(call, "seed", 0, UINT_MAX, &seed, error) ||
        !call_parse_flag(call, "split", split, &consolidation->split_bytes, error) ||
        !call_parse_flag(call, "omega", omega, &consolidation->omega, error))
        return false;
    consolidation->seed = seed;
    consolidation->shift = call_has(call, "shift");
    return true;
}

static json_t *predict(const struct call *call, struct tenant_list *list,
                       const struct model *device, struct error *error)
{
    const char *name = call_value(call, "method");
    const struct consolidation_method *method =
        name ? consolidation_method_find(name, error) : consolidation_methods[0];
    struct consolidation consolidation = { .tenants = list->tenants, .device = device };
    AUTO_JSON json_t *notes = json_pack("{s[]}", "warnings");

    if (!method || !read_settings(call, &consolidation, error) ||
        !read_tenants(call, list, notes, error))
        return NULL;
    consolidation.count = list->count;
    warn_of_unused_flags(call, method, notes);
    if (device)
        model_warn_of_misses(device, 0, notes);

    json_t *result = consolidate(&consolidation, method, error);

    json_array_extend(json_object_get(result, "warnings"), json_object_get(notes, "warnings"));
    return result;
}

static bool execute(struct call *call, struct error *error)
{
    const char *model_path = call_value(call, "device");
    struct model *device = model_path ? model_load(model_path, error) : NULL;
    struct tenant_list list = { 0 };
    json_t *result = device || !model_path ? predict(call, &list, device, error) : NULL;

    for (unsigned i = 0; i < list.count; i++)
        tenant_destroy(&list.tenants[i]);
    model_free(device);
    return call_print(call, result, print_consolidation);
}

static void list_methods(void)
{
    puts("\nMethods");
    for (size_t i = 0; consolidation_methods[i]; i++)
        printf("  %-14s%s\n", consolidation_methods[i]->name, consolidation_methods[i]->summary);
}

static const struct flag flags[] = {
    { "method", "M", "One of the methods; the first if left out" },
    { "device", "MODEL.json", "A calibrated queueing model of the datastore" },
    { "depth", "D", "The most requests that the hypervisor has at the datastore; 32" },
    { "weight", "NAME=W", "A VM's share under fair queueing; 1", .repeats = true },
    { "loop", "KIND", "open or closed, in place of what the traces suggest" },
    { "shift", NULL, "Start each VM anywhere in its trace, not all at their starts" },
    { "replications", "N", "How many runs to simulate" },
    { "seed", "N", "Of the random draws; 1" },
    { "split", "SIZE", "kraft: l_max, above which requests are split; 512KiB" },
    { "omega", "X", "kraft: the merge value, in place of the search" },
    { "trace-device", "NAME", "Take only this one of each trace's devices" },
    FLAG_JSON,
    { 0 },
};

const struct subcommand consolidate_command = {
    .name = "consolidate",
    .arguments = "[NAME=]TRACE...",
    .summary = "Predict VMs together from traces of each alone",
    .details = "Each trace is a VM. Repeat a NAME to give that VM several traces.\n"
               "A folder from --trace-out stands for each VM.csv in it that holds requests.",
    .list_choices = list_methods,
    .example = "diskbed consolidate db=alone/db.csv web=alone/web.csv",
    .flags = flags,
    .least_arguments = 1,
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
