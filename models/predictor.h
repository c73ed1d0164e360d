/* A predictor makes a model of a device from a measurement table, and answers questions from that
 * model. It is one folder, one `struct predictor`, and one row in predictor.c.
 *
 * A model is a JSON document. The predictor adds its own keys to these:
 *
 *   { "format", "predictor",
 *     "fits": [ { ... } ],   flat objects with the same keys, which `calibrate` prints as a table
 *     "warnings": [...] }
 */
#pragma once

#include "emul/text/result.h"
#include "models/measurements.h"

enum {
    MODEL_FORMAT = 1,
    WARNING_ERROR_PCT = 20, /* a fit that is further off gets a warning */
};

enum solver { SOLVER_BEST, SOLVER_EXACT, SOLVER_SIMULATION };

/* VMs that share the device. Each has clients or a rate, and a size above 0. */
struct question {
    const struct demand *demands;
    size_t count;    /* at least 1 */
    unsigned method; /* an index into the predictor's methods */
    enum solver solver;
    unsigned fair_depth; /* if above 0, the user knows of a fair queue this deep at the device */
};

/* The answer for one VM. */
struct forecast {
    double iops, latency_ms;
    double read_latency_ms, write_latency_ms; /* 0 where the model does not tell them apart */
    double interval_ms; /* half the 95% interval of a simulated latency_ms; else 0 */
};

struct predictor {
    const char *name, *summary;
    const char *const *methods; /* the default first; ends with NULL */
    bool (*calibrate)(const struct measurements *table, json_t *model, struct error *error);

    /* Checks a model, which a user may have edited, and fills the zeroed state that `predict` gets.
     * `unload` is optional. It frees what the state holds, after a failed load too. */
    size_t state_bytes;
    bool (*load)(void *state, const json_t *model, struct error *error);
    void (*unload)(void *state);

    /* Fills a zeroed forecast for each demand, and adds warnings to `notes` through result_warn or
     * warn_out_of_range. */
    bool (*predict)(const void *state, const struct question *question, struct forecast *forecasts,
                    json_t *notes, struct error *error);
};

extern const struct predictor *const predictors[]; /* ends with NULL */

const struct predictor *predictor_find(const char *name, struct error *error);

/* The model's document, or NULL. */
json_t *predictor_calibrate(const struct predictor *predictor, const struct measurements *table,
                            struct error *error);

/* A model that is ready for questions. */
struct model {
    const struct predictor *predictor;
    void *state;
    json_t *fits; /* the document's, or NULL */
};

struct model *model_load(const char *path, struct error *error);
struct model *model_from(const json_t *document, struct error *error);
void model_free(struct model *model); /* takes NULL too */

bool model_find_method(const struct model *model, const char *name, unsigned *method,
                       struct error *error);

/* Warns of each fit of the method that was far off its own points, or those held out. */
void model_warn_of_misses(const struct model *model, unsigned method, json_t *notes);

/* `notes` is an object, or NULL. It gets "warnings", and "in_range": false where the question lies
 * outside what was measured. Threads may share a model. */
bool model_predict(const struct model *model, const struct question *question,
                   struct forecast *forecasts, json_t *notes, struct error *error);

/* For predictors. */
#define warn_out_of_range(notes, ...)                                                              \
    (json_object_set_new(notes, "in_range", json_false()), result_warn(notes, __VA_ARGS__))

/* For `load`: the number under a path of keys, or a list of `count` numbers, within bounds. */
bool model_number(const json_t *object, const char *path, double min, double max, double *value,
                  struct error *error);
bool model_numbers(const json_t *list, const char *name, size_t count, double *values,
                   struct error *error);

json_t *numbers_json(const double *values, size_t count);
