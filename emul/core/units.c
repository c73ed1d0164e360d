#include "emul/core/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <strings.h>

struct unit_factor {
    const char *name;
    double factor;
};

static const struct unit_factor time_units[] = {
    { "ns", 1 },     { "us", 1e3 },   { "µs", 1e3 },    { "μs", 1e3 },  { "usec", 1e3 },
    { "ms", 1e6 },   { "msec", 1e6 }, { "s", 1e9 },     { "sec", 1e9 }, { "m", 60e9 },
    { "min", 60e9 }, { "h", 3600e9 }, { "d", 86400e9 }, { 0 },
};

static const struct unit_factor rate_units[] = { { "", 1 }, { "/s", 1 }, { "iops", 1 }, { 0 } };

static const char *const examples[] = {
    [QUANTITY_NUMBER] = "a number such as 2 or 0.5",
    [QUANTITY_SIZE] = "a size such as 4KiB or 10GB",
    [QUANTITY_TIME] = "a time such as 200us, 5ms or 10s",
    [QUANTITY_BANDWIDTH] = "a bandwidth such as 1Gbit/s or 100MB/s",
    [QUANTITY_SHARE] = "a share such as 70%",
    [QUANTITY_RATE] = "a rate such as 500/s",
};

/* The factor functions give 0 for a unit that they do not know. */
static double listed_factor(const struct unit_factor *units, const char *name)
{
    for (; units->name; units++) {
        if (strcasecmp(units->name, name) == 0)
            return units->factor;
    }
    return 0;
}

/* Consumes a prefix such as "k" or "Gi". Alone, with no unit after it, it is binary. */
static double prefix_factor(const char **unit)
{
    static const char prefixes[] = "kmgtp";
    const char *prefix = **unit ? strchr(prefixes, tolower((unsigned char)**unit)) : NULL;

    if (!prefix)
        return 1;

    bool marked_binary = tolower((unsigned char)(*unit)[1]) == 'i';

    *unit += 1 + marked_binary;
    return pow(marked_binary || !**unit ? 1024 : 1000, (double)(prefix - prefixes + 1));
}

static double size_factor(const char *unit)
{
    static const struct unit_factor bytes[] = {
        { "", 1 }, { "B", 1 }, { "byte", 1 }, { "bytes", 1 }, { 0 }
    };
    double factor = prefix_factor(&unit);

    return factor * listed_factor(bytes, unit);
}

static double bandwidth_factor(const char *unit)
{
    bool upper_case = isupper((unsigned char)unit[0]);
    double factor = prefix_factor(&unit);

    if (same_text(unit, "B/s") || same_text(unit, "Bps"))
        return factor;
    if (strcasecmp(unit, "bit/s") == 0 || strcasecmp(unit, "bit") == 0 || same_text(unit, "bps"))
        return factor / 8;
    /* "Gb/s" is bits, but whoever types "mb/s" may mean either. */
    return upper_case && same_text(unit, "b/s") ? factor / 8 : 0;
}

static double unit_factor(enum quantity kind, const char *unit)
{
    switch (kind) {
    case QUANTITY_SIZE:
        return size_factor(unit);
    case QUANTITY_TIME:
        return listed_factor(time_units, unit);
    case QUANTITY_BANDWIDTH:
        return bandwidth_factor(unit);
    case QUANTITY_SHARE:
        return !*unit || same_text(unit, "%") ? 0.01 : 0;
    case QUANTITY_RATE:
        return listed_factor(rate_units, unit);
    case QUANTITY_NUMBER:
        break;
    }
    return *unit ? 0 : 1;
}

static bool check_bare_number(enum quantity kind, const char *text, double number,
                              struct error *error)
{
    if (kind == QUANTITY_TIME)
        return bad_input(error, "\"%s\" has no unit; write %sms or %sus", text, text, text);
    if (kind == QUANTITY_BANDWIDTH)
        return bad_input(error, "\"%s\" has no unit; write %sMB/s or %sMbit/s", text, text, text);
    if (kind == QUANTITY_SHARE && number <= 1)
        return bad_input(error, "\"%s\" could be a fraction or a percentage; write %g%% or %s%%",
                         text, number * 100, text);
    return true;
}

bool quantity_parse(enum quantity kind, const char *text, double *value, struct error *error)
{
    char *unit;
    double number = strtod(text, &unit);
    size_t length = unit - text;

    /* strtod also takes "nan", "inf" and hexadecimal. */
    if (length == 0 || strspn(text, "0123456789.eE+-") < length)
        return bad_input(error, "\"%s\" is not %s", text, examples[kind]);
    if (signbit(number))
        return bad_input(error, "\"%s\" is negative; write %s", text, examples[kind]);
    if (*unit == ',')
        return bad_input(error,
                         "\"%s\" has a comma; write decimals with a point, and thousands "
                         "with no separator",
                         text);
    unit += strspn(unit, " ");
    if (!*unit && number == 0) {
        *value = 0;
        return true;
    }
    if (!*unit && !check_bare_number(kind, text, number, error))
        return false;

    double factor = unit_factor(kind, unit);

    if (factor == 0)
        return bad_input(error, "\"%s\" has the unknown unit \"%s\"; write %s", text, unit,
                         examples[kind]);
    *value = kind == QUANTITY_SHARE ? number / 100 : number * factor;
    if (!(*value < 0x1p62))
        return bad_input(error, "\"%s\" is too large; write %s", text, examples[kind]);
    if (kind == QUANTITY_SIZE || kind == QUANTITY_TIME)
        *value = round(*value);
    return true;
}

static void format_size(struct quantity_text *out, double bytes)
{
    static const struct unit_factor units[] = {
        { "PiB", 0x1p50 }, { "TiB", 0x1p40 }, { "TB", 1e12 },    { "GiB", 0x1p30 }, { "GB", 1e9 },
        { "MiB", 0x1p20 }, { "MB", 1e6 },     { "KiB", 0x1p10 }, { "B", 1 },
    };
    const struct unit_factor *unit = units;

    while (unit->factor > 1 && (bytes == 0 || fmod(bytes, unit->factor) != 0))
        unit++;
    snprintf(out->text, sizeof(out->text), "%.0f%s", bytes / unit->factor, unit->name);
}

static void format_time(struct quantity_text *out, double ns)
{
    static const struct unit_factor units[] = {
        { "s", 1e9 }, { "ms", 1e6 }, { "us", 1e3 }, { "ns", 1 }
    };
    const struct unit_factor *unit = units;

    while (unit->factor > 1 && ns != 0 && ns < unit->factor)
        unit++;
    snprintf(out->text, sizeof(out->text), "%.15g%s", round(ns) / unit->factor, unit->name);
}

struct quantity_text quantity_format(enum quantity kind, double value)
{
    struct quantity_text out = { "" };

    if (kind == QUANTITY_SIZE)
        format_size(&out, value);
    else if (kind == QUANTITY_TIME)
        format_time(&out, value);
    else if (kind == QUANTITY_BANDWIDTH)
        snprintf(out.text, sizeof(out.text), "%.6gMB/s", value / 1e6);
    else if (kind == QUANTITY_SHARE)
        snprintf(out.text, sizeof(out.text), "%.6g%%", value * 100);
    else
        snprintf(out.text, sizeof(out.text), value == floor(value) ? "%.0f%s" : "%.6g%s", value,
                 kind == QUANTITY_RATE ? "/s" : "");
    return out;
}
