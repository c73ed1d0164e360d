#include "emul/library/registration.h"

#define STATE_LIMIT_BYTES (256 * MiB)

static const enum key_type key_types[] = {
    [DISKBED_KEY_BOOL] = KEY_BOOL,     [DISKBED_KEY_COUNT] = KEY_COUNT,
    [DISKBED_KEY_NUMBER] = KEY_NUMBER, [DISKBED_KEY_SIZE] = KEY_SIZE,
    [DISKBED_KEY_TIME] = KEY_TIME,     [DISKBED_KEY_BANDWIDTH] = KEY_BANDWIDTH,
    [DISKBED_KEY_SHARE] = KEY_SHARE,   [DISKBED_KEY_TEXT] = KEY_TEXT,
    [DISKBED_KEY_PATH] = KEY_PATH,
};

int check_abi_version(const char *kind, unsigned version)
{
    if (version >= 1 && version <= DISKBED_ABI_VERSION)
        return 0;
    return refuse(ENOTSUP,
                  "the %s has ABI version %u, and this diskbed knows versions 1 to %d; set "
                  "abi_version to DISKBED_ABI_VERSION, and build against this diskbed.h",
                  kind, version, DISKBED_ABI_VERSION);
}

/* Names stand in dotted paths, comma lists and CSV fields. */
static bool check_name(const char *name, struct error *error)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
    size_t length = strspn(name, allowed);

    return (length > 0 && length <= 64 && !name[length]) ||
           bad_input(error, "this is no name; use 1 to 64 letters, digits, \"-\" and \"_\"");
}

static bool is_taken(const struct registration *registration, const struct key *earlier,
                     const char *name)
{
    for (const char *const *reserved = registration->reserved_keys; *reserved; reserved++) {
        if (same_text(*reserved, name))
            return true;
    }
    return keys_find(earlier, name) != NULL;
}

static bool convert_key(const struct registration *registration, const struct diskbed_key *given,
                        struct key *key, struct error *error)
{
    if ((unsigned)given->type >= ARRAY_SIZE(key_types))
        return bad_input(error, "the type is unknown; use one of enum diskbed_key_type");
    *key = (struct key){ .name = given->name,
                         .type = key_types[given->type],
                         .offset = registration->settings_offset + given->offset,
                         .fallback = given->fallback,
                         .required = given->required,
                         .live = given->live,
                         .min = given->min,
                         .help = given->help ? given->help : "" };
    key->max = MIN(given->max, key_max(key));

    size_t bytes = key_field_bytes(key);
    uint64_t value;

    if (given->offset % bytes != 0 || given->offset >= registration->settings_bytes ||
        registration->settings_bytes - given->offset < bytes)
        return bad_input(error,
                         "no member of this type lies at offset %zu of %zu bytes; check "
                         "the type, offset and settings_size",
                         given->offset, registration->settings_bytes);
    if (!(given->min >= 0 && given->max >= 0 && given->min <= key_max(key)))
        return bad_input(error, "the bounds are invalid; keep 0 <= min <= max");
    if (key->live && (key->type == KEY_TEXT || key->type == KEY_PATH))
        return bad_input(error, "a text or a path cannot be live");
    return key_apply_default(key, &value, error);
}

static bool convert_keys(const struct registration *registration, struct key *keys,
                         struct error *error)
{
    for (size_t i = 0; registration->keys && registration->keys[i].name; i++) {
        const struct diskbed_key *given = &registration->keys[i];

        if (is_taken(registration, keys, given->name))
            return bad_input(error, "the key \"%s\" is taken; choose another name", given->name);
        if (!check_name(given->name, error) || !convert_key(registration, given, &keys[i], error)) {
            error_prefix(error, "key \"%s\": ", given->name);
            return false;
        }
    }
    return true;
}

int registration_prepare(const struct registration *registration, struct key **keys)
{
    USE_C_LOCALE;
    size_t count = 0;

    if (MAX(registration->settings_bytes, registration->state_bytes) > STATE_LIMIT_BYTES)
        return refuse(EINVAL, "%s \"%s\": a size is above %s; allocate large tables in `init`",
                      registration->kind, registration->name, SIZE_TEXT(STATE_LIMIT_BYTES));
    while (registration->keys && registration->keys[count].name)
        count++;
    *keys = xcalloc(count + 1, sizeof(**keys));

    struct error error; /* so that success leaves the last error alone */

    if (check_name(registration->name, &error) && convert_keys(registration, *keys, &error))
        return 0;
    free(*keys);
    return refuse(EINVAL, "%s \"%s\": %s", registration->kind, registration->name, error.message);
}

bool check_settings(const char *(*check)(const void *settings), const void *settings,
                    const struct node *node, struct error *error)
{
    const char *objection = check ? check(settings) : NULL;

    return !objection || node_error(node, error, "%s", objection);
}
