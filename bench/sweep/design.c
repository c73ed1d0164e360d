#include "bench/sweep/design.h"

#include <ctype.h>
#include <math.h>
#include <sys/stat.h>

#include "bench/run/scenario_edit.h"
#include "emul/core/rng.h"
#include "emul/core/vector.h"
#include "emul/library/plugins.h"
#include "emul/text/text.h"

/* A comma within brackets or quotes belongs to its value, as in { 4KiB: 70%, 64KiB: 30% }. */
static bool parse_list(struct axis *axis, char *list, struct error *error)
{
    int depth = 0;
    bool quoted = false;

    for (char *value = list, *at = list;; at++) {
        bool is_last = !*at;

        quoted ^= *at == '"';
        depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
        if (!is_last && (*at != ',' || depth > 0 || quoted))
            continue;
        *at = '\0';
        if (!*trim(value))
            return bad_input(error, "a value is empty; write KEY=A,B,...");
        *APPEND(axis->values, axis->count) = xstrdup(trim(value));
        if (is_last)
            return true;
        value = at + 1;
    }
}

static bool parse_ends(struct axis *axis, const char *low, const char *high, double *high_value,
                       struct error *error)
{
    static const enum quantity kinds[] = { QUANTITY_NUMBER, QUANTITY_SIZE,      QUANTITY_TIME,
                                           QUANTITY_SHARE,  QUANTITY_BANDWIDTH, QUANTITY_RATE };

    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        struct error ignored;

        axis->kind = kinds[i];
        if (quantity_parse(axis->kind, low, &axis->low, &ignored) &&
            quantity_parse(axis->kind, high, high_value, &ignored))
            return axis->low <= *high_value ||
                   bad_input(error, "the range runs backwards; write %s..%s", high, low);
    }
    return bad_input(error, "the ends of a range are two numbers, sizes, times or shares; write "
                            "such as 4KiB..64KiB");
}

static bool multiply_out(struct axis *axis, double high, const char *factor_text,
                         struct error *error)
{
    double factor;

    if (!quantity_parse(QUANTITY_NUMBER, factor_text, &factor, error))
        return false;
    if (factor < 1.01 || axis->low < 1e-9)
        return bad_input(error, "this never reaches its end; start above 0, and step by x1.01 or "
                                "more");
    for (unsigned i = 0; axis->low * pow(factor, i) <= high * (1 + 1e-9); i++) {
        double value = axis->step * round(axis->low * pow(factor, i) / axis->step);
        struct quantity_text text = quantity_format(axis->kind, value);

        if (i == 0 || !same_text(text.text, axis->values[axis->count - 1]))
            *APPEND(axis->values, axis->count) = xstrdup(text.text);
    }
    return true;
}

/* The finest step that keeps a value of this kind valid. */
static double natural_step(const struct axis *axis, double high)
{
    if (axis->kind == QUANTITY_SIZE)
        return axis->low >= MiB && fmod(axis->low, 4 * KiB) == 0 ? 4 * KiB : SECTOR_BYTES;
    if (axis->kind == QUANTITY_SHARE)
        return 0.01;
    return axis->low == floor(axis->low) && high == floor(high) ? 1 : 0.001;
}

static bool parse_range(struct axis *axis, char *low, bool is_sampled, struct error *error)
{
    char *dots = strstr(low, "..");
    char *step = dots + 2;
    char *high_text = strsep(&step, ":");
    double high = 0;

    *dots = '\0';
    if (!parse_ends(axis, trim(low), trim(high_text), &high, error))
        return false;
    axis->step = natural_step(axis, high);
    if (step && step[0] == 'x')
        return multiply_out(axis, high, step + 1, error);
    if (step && !quantity_parse(axis->kind, step, &axis->step, error))
        return false;
    if (!step && !is_sampled && axis->kind != QUANTITY_NUMBER)
        return bad_input(error, "the range has no step; write LOW..HIGH:STEP or LOW..HIGH:x2, or "
                                "draw from it with --sample N");
    if (!((high - axis->low) / axis->step < 0x1p53))
        return bad_input(error, "the step is too small; write a larger one");
    axis->count = (uint64_t)((high - axis->low) / axis->step + 1e-9) + 1;
    return true;
}

static bool add_axis(struct design *design, const char *text, struct error *error)
{
    const char *equals = strchr(text, '=');

    if (!equals || equals == text)
        return bad_input(error, "write KEY=A,B,... or KEY=LOW..HIGH:STEP");
    if (design->axis_count == AXIS_LIMIT)
        return bad_input(error, "a sweep varies at most %d keys; remove one", AXIS_LIMIT);

    struct axis *axis = &design->axes[design->axis_count++];
    AUTO_FREE char *values = xstrdup(equals + 1);
    bool is_range =
        isdigit((unsigned char)values[0]) && strstr(values, "..") && !strchr(values, ',');
    double points = 1;

    axis->key = xasprintf("%.*s", (int)(equals - text), text);
    if (!(is_range ? parse_range(axis, values, design->samples > 0, error)
                   : parse_list(axis, values, error)))
        return false;
    for (const struct axis *other = design->axes; other <= axis; other++) {
        if (other != axis && same_text(other->key, axis->key))
            return bad_input(error, "%s is varied twice; put its values in one list", axis->key);
        points *= (double)other->count;
    }
    if (!design->samples && points > POINT_LIMIT)
        return bad_input(error, "this makes %.0f runs, and the limit is %d; add --sample N", points,
                         POINT_LIMIT);
    return true;
}

bool design_add_axis(struct design *design, const char *text, struct error *error)
{
    if (add_axis(design, text, error))
        return true;
    error_prefix(error, "--vary %.200s: ", text);
    return false;
}

size_t design_point_count(const struct design *design)
{
    size_t count = 1;

    for_each (axis, design->axes, design->axis_count)
        count *= axis->count;
    return design->samples ? design->samples : count;
}

char *design_value(const struct design *design, size_t point, unsigned axis_index)
{
    const struct axis *axis = &design->axes[axis_index];
    struct rng rng = rng_from(seed_for(design->seed, axis->key, point));

    for (unsigned later = axis_index + 1; later < design->axis_count; later++)
        point /= design->axes[later].count;

    uint64_t index = design->samples ? rng_below(&rng, axis->count) : point % axis->count;

    if (axis->values)
        return xstrdup(axis->values[index]);
    return xstrdup(quantity_format(axis->kind, axis->low + axis->step * (double)index).text);
}

static bool is_workload_key(const char *path)
{
    size_t length = strcspn(path, ".");

    for (enum workload_kind kind = WORKLOAD_SYNTHETIC; kind < WORKLOAD_KINDS; kind++) {
        for (const struct key *key = workload_forms[kind].keys; key->name; key++) {
            if (strlen(key->name) == length && starts_with(path, key->name))
                return true;
        }
    }
    return false;
}

static void set_value(struct node **root, const char *key, const char *value, struct error *error)
{
    const struct node *vms = node_get(*root, "vms");
    bool is_short = is_workload_key(key);
    bool found = false;

    for (size_t i = 0; *root && is_short && vms && vms->kind == NODE_MAP && i < vms->count; i++) {
        const struct node *workload = node_get(vms->children[i], "workload");

        if (workload && !node_is_null(workload)) {
            scenario_set(root, error, "vms.%s.workload.%s=%s", vms->children[i]->key, key, value);
            found = true;
        }
    }
    if (!found)
        scenario_set(root, error, "%s%s=%s", is_short ? "vms.*.workload." : "", key, value);
}

struct node *design_document(const struct design *design, size_t point, struct error *error)
{
    struct node *root = node_copy(design->root);

    for (unsigned axis = 0; axis < design->axis_count; axis++) {
        AUTO_FREE char *value = design_value(design, point, axis);

        set_value(&root, design->axes[axis].key, value, error);
    }
    return root;
}

static uint64_t add_scenario(uint64_t fingerprint, const struct scenario *scenario)
{
    AUTO_FREE char *yaml = NULL;
    size_t length;
    FILE *stream = open_memstream(&yaml, &length);

    node_write(scenario->root, stream);
    fclose(stream);
    for (unsigned vm = 0; vm < scenario->vms.count; vm++) {
        const char *path = scenario->vms.items[vm].workload.path;
        struct stat file;

        if (path && stat(path, &file) == 0)
            fingerprint =
                seed_for(fingerprint + file.st_size, "", file.st_mtime ^ file.st_mtim.tv_nsec);
    }
    return seed_for(fingerprint, yaml, 0);
}

bool design_fingerprint(const struct design *design, uint64_t *fingerprint, struct error *error)
{
    *fingerprint = plugins_fingerprint();
    for (unsigned axis = 0; axis < design->axis_count; axis++)
        *fingerprint = seed_for(*fingerprint, design->axes[axis].key, axis);
    for (size_t point = 0; point < design_point_count(design); point++) {
        struct scenario *scenario = scenario_from(design_document(design, point, error), error);

        if (!scenario) {
            error_prefix(error, "run %zu: ", point + 1);
            return false;
        }
        *fingerprint = add_scenario(*fingerprint, scenario);
        scenario_free(scenario);
    }
    return true;
}

void design_destroy(struct design *design)
{
    for_each (axis, design->axes, design->axis_count) {
        for (uint64_t i = 0; axis->values && i < axis->count; i++)
            free(axis->values[i]);
        free(axis->values);
        free(axis->key);
    }
    node_free(design->root);
}
