#include "emul/steer/action.h"

/* A line taken apart. The action points into the rest. */
struct reading {
    struct action action;
    char *text;
    char **words;
    struct node *values;
};

static void reading_destroy(struct reading *reading)
{
    node_free(reading->values);
    free(reading->words);
    free(reading->text);
}

static const struct verb *find_verb(const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (const struct verb *verb = verbs; verb->name; verb++) {
        if (same_text(verb->name, name))
            return verb;
        suggestion_offer(&suggestion, verb->name);
    }
    error_set(error, ERROR_BAD_INPUT, "\"%s\" is no action; %s", name,
              suggestion_text(&suggestion));
    return NULL;
}

static bool refuse_form(const struct verb *verb, const char *fault, const char *word,
                        struct error *error)
{
    return bad_input(error, "\"%s\" is %s; write: %s %s", word, fault, verb->name, verb->arguments);
}

static const struct key *first_open_key(const struct key *keys, const struct node *values)
{
    while (keys->name && (keys->type == KEY_BOOL || node_get(values, keys->name)))
        keys++;
    return keys->name ? keys : NULL;
}

static bool add_value(const struct verb *verb, struct node *values, const char *word,
                      struct error *error)
{
    const struct key *open = first_open_key(verb->keys, values);
    const struct key *named = keys_find(verb->keys, word);
    AUTO_FREE char *name = xstrdup(word);
    char *equals = strchr(name, '=');
    const char *key = name;
    const char *text = word;

    if (equals) {
        *equals = '\0';
        text = equals + 1;
    } else if (named && named->type == KEY_BOOL && !(open && open->required)) {
        text = "true";
    } else if (open) {
        key = open->name;
    } else {
        return refuse_form(verb, "a word too many", word, error);
    }
    if (node_get(values, key))
        return refuse_form(verb, "given twice", key, error);

    struct node *value = node_new(NODE_SCALAR, verb->name);

    value->text = xstrdup(text);
    node_append(values, key, value);
    return true;
}

static bool read_values(struct reading *reading, struct error *error)
{
    struct action *action = &reading->action;
    const struct verb *verb = action->verb;

    reading->values = node_new(NODE_MAP, verb->name);
    for (char *const *word = action->words; *word; word++) {
        if (!add_value(verb, reading->values, *word, error))
            return false;
    }

    const struct key *open = first_open_key(verb->keys, reading->values);

    if (open && open->required)
        return refuse_form(verb, "missing", open->name, error);
    return keys_parse(verb->keys, reading->values, action, error);
}

static bool read_line(struct reading *reading, const struct scenario *scenario, const char *line,
                      struct error *error)
{
    struct action *action = &reading->action;
    size_t count = 0;

    reading->text = xstrdup(line);
    reading->words = xcalloc(strlen(line) / 2 + 2, sizeof(char *));
    for (char *rest, *word = strtok_r(reading->text, " \t\r\n", &rest); word;
         word = strtok_r(NULL, " \t\r\n", &rest))
        reading->words[count++] = word;
    *action = (struct action){ .verb = find_verb(count > 0 ? reading->words[0] : "", error),
                               .scenario = scenario,
                               .words = reading->words + 1,
                               .drive = ALL_DRIVES };
    return action->verb && (!action->verb->keys || read_values(reading, error)) &&
           (!action->verb->check || action->verb->check(action, error));
}

bool action_check(const struct scenario *scenario, const char *line, struct error *error)
{
    struct reading reading = { 0 };
    bool valid = read_line(&reading, scenario, line, error);

    reading_destroy(&reading);
    return valid;
}

bool action_run(struct stack *stack, const char *line, struct error *error)
{
    struct reading reading = { 0 };
    bool done = read_line(&reading, stack->scenario, line, error) &&
                reading.action.verb->apply(&reading.action, stack, error);

    if (done)
        history_add(&stack->history, NULL, "%s", line);
    reading_destroy(&reading);
    return done;
}
