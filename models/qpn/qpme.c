#include "models/qpn/qpme.h"

#include <math.h>

#include "emul/text/text.h"
#include "models/qpn/xml.h"

#define PRECISION 0.01

enum { TOKEN_LIMIT = 1000000, PART_LIMIT = 5000 };

/* Elements name each other by id. For each kind, an object maps those to an index or a name. */
struct qpme_reader {
    struct net *net;
    json_t *colours, *queues, *slots, *modes;
    uint64_t tokens;
};

static const char *text_or(const struct xml_element *element, const char *name,
                           const char *fallback)
{
    return json_text_or(element->attributes, name, fallback);
}

/* A `fallback` of NAN makes it required. */
static bool read_number(const struct xml_element *element, const char *name, double fallback,
                        double min, double max, double *value, struct error *error)
{
    const char *text = text_or(element, name, NULL);
    char *end = NULL;

    *value = text ? strtod(text, &end) : fallback;
    if (!(*value >= min && *value <= max) || (text && (end == text || *end)))
        return xml_error(element, error, "%s is \"%.40s\"; write a number from %g to %g", name,
                         text ? text : "", min, max);
    return true;
}

static bool read_positive(const struct xml_element *element, const char *name, double *value,
                          struct error *error)
{
    return read_number(element, name, NAN, 1e-30, 1e30, value, error);
}

static bool define_id(json_t *ids, const struct xml_element *element, json_t *value,
                      struct error *error)
{
    const char *id = text_or(element, "id", "");
    bool is_new = *id && !json_object_get(ids, id);

    json_object_set_new(ids, id, value);
    return is_new ||
           xml_error(element, error, "its id is missing or taken; give it one of its own");
}

static bool resolve_id(const json_t *ids, const struct xml_element *element, const char *name,
                       const json_t **value, struct error *error)
{
    *value = json_object_get(ids, text_or(element, name, ""));
    return *value || xml_error(element, error, "%s names nothing in the net; correct it", name);
}

static bool read_colour(struct qpme_reader *reader, const struct xml_element *element,
                        struct error *error)
{
    return define_id(reader->colours, element, json_string(text_or(element, "name", "token")),
                     error);
}

static bool read_queue(struct qpme_reader *reader, const struct xml_element *element,
                       struct error *error)
{
    static const char *const strategies[] = {
        [QUEUE_FCFS] = "FCFS", [QUEUE_PS] = "PS", [QUEUE_INFINITE] = "IS"
    };
    const char *strategy = text_or(element, "strategy", "");
    struct net_queue queue = { 0 };
    double servers = 1;

    while (queue.discipline < ARRAY_SIZE(strategies) &&
           !same_text(strategies[queue.discipline], strategy))
        queue.discipline++;
    if (queue.discipline == ARRAY_SIZE(strategies))
        return xml_error(element, error, "strategy \"%.40s\" is not supported; use FCFS, PS or IS",
                         strategy);
    if (queue.discipline != QUEUE_INFINITE &&
        !read_number(element, "number-of-servers", 1, 1, TOKEN_LIMIT, &servers, error))
        return false;
    queue.servers = (unsigned)servers;
    return define_id(reader->queues, element, json_integer(net_add_queue(reader->net, queue)),
                     error);
}

static bool read_place(struct qpme_reader *reader, const struct xml_element *element,
                       struct error *error)
{
    const char *type = text_or(element, "xsi:type", "");
    struct net_place place = { text_or(element, "name", "place"), NO_QUEUE,
                               same_text(text_or(element, "departure-discipline", ""), "FIFO") };
    const json_t *queue = NULL;

    if (same_text(type, "queueing-place")) {
        if (!resolve_id(reader->queues, element, "queue-ref", &queue, error))
            return false;
        place.queue = (int)json_integer_value(queue);
    } else if (!same_text(type, "ordinary-place")) {
        return xml_error(element, error,
                         "type \"%.40s\" is not supported; use ordinary and queueing places, and "
                         "draw a subnet's in the net itself",
                         type);
    }
    for (unsigned i = 0; i < reader->net->place_count; i++) {
        if (same_text(reader->net->places[i].name, place.name))
            return xml_error(element, error, "two places are called %.60s; rename one", place.name);
    }
    net_add_place(reader->net, place);
    return true;
}

static bool read_service(const struct xml_element *element, struct delay *delay,
                         struct error *error)
{
    const char *name = text_or(element, "distribution-function", "");
    double first = 1;
    double second = 1;
    bool done;

    if (same_text(name, "Exponential") || same_text(name, "Gamma")) {
        done = (name[0] == 'E' || read_positive(element, "alpha", &first, error)) &&
               read_positive(element, "lambda", &second, error);
        *delay = gamma_delay(first / second, first);
    } else if (same_text(name, "Deterministic")) {
        done = read_number(element, text_or(element, "p1", NULL) ? "p1" : "c", NAN, 0, 1e30, &first,
                           error);
        *delay = (struct delay){ DELAY_FIXED, first };
    } else if (same_text(name, "Normal")) {
        done = read_positive(element, "mean", &first, error) &&
               read_positive(element, "stdDev", &second, error);
        *delay = (struct delay){ DELAY_NORMAL, first, second };
    } else if (same_text(name, "Uniform")) {
        done = read_number(element, "min", NAN, 0, 1e30, &first, error) &&
               read_number(element, "max", NAN, first, 1e30, &second, error);
        *delay = (struct delay){ DELAY_UNIFORM, (first + second) / 2, (second - first) / 2 };
    } else {
        done = xml_error(element, error,
                         "distribution \"%.40s\" is not supported; use Exponential, Gamma, "
                         "Deterministic, Normal or Uniform",
                         name);
    }
    return done;
}

static bool read_slot(struct qpme_reader *reader, const struct xml_element *element,
                      struct error *error)
{
    struct net *net = reader->net;
    struct net_slot slot = { .place = net->place_count - 1 };
    const json_t *colour = NULL;
    double initial;

    if (!resolve_id(reader->colours, element, "color-id", &colour, error) ||
        !read_number(element, "initial-population", 0, 0, (double)(TOKEN_LIMIT - reader->tokens),
                     &initial, error) ||
        (net->places[slot.place].queue != NO_QUEUE && !read_service(element, &slot.service, error)))
        return false;
    slot.colour = json_string_value(colour);
    slot.initial = (uint64_t)initial;
    reader->tokens += slot.initial;
    return define_id(reader->slots, element, json_integer(net_add_slot(net, slot)), error);
}

static bool read_transition(struct qpme_reader *reader, const struct xml_element *element,
                            struct error *error)
{
    struct net_transition transition = {
        .weight = 1, .is_timed = same_text(text_or(element, "xsi:type", ""), "timed-transition")
    };
    double priority;

    if (!read_number(element, "priority", 0, -1e9, 1e9, &priority, error) ||
        (!transition.is_timed && !read_positive(element, "weight", &transition.weight, error)))
        return false;
    transition.priority = (int)priority;
    net_add_transition(reader->net, transition);
    return true;
}

static bool read_mode(struct qpme_reader *reader, const struct xml_element *element,
                      struct error *error)
{
    struct net *net = reader->net;
    bool is_timed = net->transitions[net->transition_count - 1].is_timed;
    double value;

    return read_positive(element, is_timed ? "mean-firing-delay" : "firing-weight", &value,
                         error) &&
           define_id(reader->modes, element,
                     json_integer(net_add_mode(net, is_timed ? 1 / value : value)), error);
}

static bool read_arc(struct qpme_reader *reader, const struct xml_element *element,
                     struct error *error)
{
    bool is_output = json_object_get(reader->modes, text_or(element, "source-id", "")) != NULL;
    const json_t *mode = NULL;
    const json_t *slot = NULL;
    double count;

    if (!resolve_id(reader->modes, element, is_output ? "source-id" : "target-id", &mode, error) ||
        !resolve_id(reader->slots, element, is_output ? "target-id" : "source-id", &slot, error) ||
        !read_number(element, "count", 1, 0, 10000, &count, error))
        return false;

    struct net_mode *into = &reader->net->modes[json_integer_value(mode)];

    if (count >= 1)
        net_add_arc(is_output ? &into->outputs : &into->inputs, json_integer_value(slot),
                    (unsigned)count);
    return true;
}

/* An element may refer to those of its own pass before it, and to all of earlier passes. */
static const struct part {
    const char *name, *owner; /* the owner holds the list that holds it */
    unsigned pass;
    bool (*read)(struct qpme_reader *reader, const struct xml_element *element,
                 struct error *error);
} parts[] = {
    { "color", "net", 0, read_colour },          { "queue", "net", 0, read_queue },
    { "place", "net", 1, read_place },           { "color-ref", "place", 1, read_slot },
    { "transition", "net", 1, read_transition }, { "mode", "transition", 1, read_mode },
    { "connection", "transition", 2, read_arc },
};

enum { PASSES = 3 };

/* What lies in a subnet or a probe has the names of parts, but not their place in the tree. */
static const struct part *part_of(const struct xml_element *element)
{
    const struct xml_element *owner = element->parent ? element->parent->parent : NULL;
    const struct xml_element *above = owner ? owner->parent : NULL;

    if (above && (!above->parent || above->parent->parent))
        return NULL;
    for (const struct part *part = parts; owner && part < parts + ARRAY_SIZE(parts); part++) {
        if (same_text(part->name, element->name) && same_text(part->owner, owner->name) &&
            same_text(part->owner, "net") == !above)
            return part;
    }
    return NULL;
}

static bool read_parts(struct qpme_reader *reader, const struct xml *xml, struct error *error)
{
    const struct xml_element *root = xml->elements;
    unsigned count = 0;

    if (!same_text(root->name, "net") || !starts_with(text_or(root, "qpme-version", ""), "2."))
        return xml_error(root, error, "this is no net of QPME 2; open and save it in QPME 2.1");
    for (unsigned pass = 0; pass < PASSES; pass++) {
        for_each (element, xml->elements, xml->count) {
            const struct part *part = part_of(element);

            if (strstr(element->name, "dynamic"))
                return xml_error(
                    element, error,
                    "weights that follow the marking are not supported; use firing-weight alone");
            if (!part || part->pass != pass)
                continue;
            if (++count > PART_LIMIT)
                return xml_error(element, error, "a net has at most %d parts; give a smaller one",
                                 PART_LIMIT);
            if (!part->read(reader, element, error))
                return false;
        }
    }
    return true;
}

bool qpme_read(struct net *net, const char *path, struct error *error)
{
    AUTO_JSON json_t *ids = json_pack("[{} {} {} {}]");
    struct qpme_reader reader = { net, json_array_get(ids, 0), json_array_get(ids, 1),
                                  json_array_get(ids, 2), json_array_get(ids, 3) };
    struct xml xml = { 0 };
    bool done = xml_read(&xml, path, error) && read_parts(&reader, &xml, error);

    xml_destroy(&xml);
    return done;
}

bool is_qpme_file(const char *path)
{
    struct error ignored;
    struct text *text = text_open(path, &ignored);
    char *line = text ? text_next_line(text, &ignored) : NULL;

    while (line && !*line)
        line = text_next_line(text, &ignored);

    bool is_xml = line && *trim(line) == '<';

    text_close(text);
    return is_xml;
}

static json_t *estimate_json(struct estimate estimate)
{
    return json_pack("{sf sf}", "mean", estimate.mean, "ci95", estimate.interval);
}

static json_t *solution_json(const struct net *net, const struct net_solution *solution)
{
    json_t *places = json_object();
    json_t *document =
        json_pack("{si so s[]}", "format", RESULT_FORMAT, "places", places, "warnings");

    for_each (place, net->places, net->place_count)
        json_object_set_new(places, place->name,
                            json_pack("{so* s{}}", "utilization",
                                      place->queue == NO_QUEUE
                                          ? NULL
                                          : estimate_json(solution->utilizations[place->queue]),
                                      "colors"));
    for (unsigned i = 0; i < net->slot_count; i++) {
        const struct net_place *place = &net->places[net->slots[i].place];
        const struct slot_figures *slot = &solution->slots[i];

        json_object_set_new(
            json_at(json_object_get(places, place->name), "colors"), net->slots[i].colour,
            json_pack("{so* so* so* so*}", "throughput", estimate_json(slot->throughput),
                      "population", estimate_json(slot->population), "residence",
                      estimate_json(slot->residence), "queue_residence",
                      place->queue == NO_QUEUE ? NULL : estimate_json(slot->queue_residence)));
    }
    if (!solution->is_precise)
        result_warn(document,
                    "some figures are not known to %g%% yet; raise --effort, and "
                    "check that no place fills without bound",
                    100 * PRECISION);
    return document;
}

json_t *qpme_solve(const char *path, unsigned effort, struct error *error)
{
    struct net net = { 0 };
    struct net_solution solution = { 0 };
    json_t *document = NULL;

    if (qpme_read(&net, path, error)) {
        if (net_simulate(&net, (struct net_goal){ PRECISION, effort }, &solution, error))
            document = solution_json(&net, &solution);
        else
            error_prefix(error, "%s: ", path);
    }
    net_solution_destroy(&solution);
    net_destroy(&net);
    return document;
}
