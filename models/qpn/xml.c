#include "models/qpn/xml.h"

#include <expat.h>

#include "emul/text/text.h"

#define XML_LIMIT_BYTES (16 * MiB)

enum { ELEMENT_LIMIT = 50000 };

struct xml_reader {
    struct xml *xml;
    XML_Parser parser;
    const char *path;
    struct xml_element *open;
};

static void open_element(void *context, const char *name, const char **attributes)
{
    struct xml_reader *reader = context;
    struct xml_element *element;
    size_t count = 0;

    if (reader->xml->count == ELEMENT_LIMIT) {
        XML_StopParser(reader->parser, false);
        return;
    }
    while (attributes[count])
        count++;
    element = xcalloc(1, sizeof(*element));
    *element =
        (struct xml_element){ xstrdup(name), xcalloc(count + 1, sizeof(char *)), reader->open,
                              XML_GetCurrentLineNumber(reader->parser), reader->path };
    for (size_t i = 0; i < count; i++)
        element->attributes[i] = xstrdup(attributes[i]);
    reader->open = reader->xml->elements[reader->xml->count++] = element;
}

static void close_element(void *context, UNUSED const char *name)
{
    struct xml_reader *reader = context;

    if (reader->open)
        reader->open = reader->open->parent;
}

bool xml_read(struct xml *xml, const char *path, struct error *error)
{
    AUTO_FREE char *text = text_read_all(path, XML_LIMIT_BYTES, error);

    if (!text)
        return false;

    /* The text is UTF-8 by now, whatever it declares. */
    struct xml_reader reader = { xml, XML_ParserCreate("UTF-8"), path };

    xml->elements = xcalloc(ELEMENT_LIMIT, sizeof(*xml->elements));
    XML_SetUserData(reader.parser, &reader);
    XML_SetElementHandler(reader.parser, open_element, close_element);

    bool parsed = XML_Parse(reader.parser, text, (int)strlen(text), true) == XML_STATUS_OK;

    if (!parsed)
        error_set(error, ERROR_BAD_INPUT, "%s:%lu: %s", path,
                  XML_GetCurrentLineNumber(reader.parser),
                  xml->count == ELEMENT_LIMIT ? "there are too many elements; give a smaller net"
                                              : XML_ErrorString(XML_GetErrorCode(reader.parser)));
    if (!parsed && xml->count < ELEMENT_LIMIT)
        error_set(error, ERROR_BAD_INPUT, "%s; save the file again", error->message);
    XML_ParserFree(reader.parser);
    return parsed;
}

void xml_destroy(struct xml *xml)
{
    for (size_t i = 0; i < xml->count; i++) {
        for (char **attribute = xml->elements[i]->attributes; *attribute; attribute++)
            free(*attribute);
        free(xml->elements[i]->attributes);
        free(xml->elements[i]->name);
        free(xml->elements[i]);
    }
    free(xml->elements);
}

const char *xml_attribute(const struct xml_element *element, const char *name)
{
    for (char **attribute = element->attributes; *attribute; attribute += 2) {
        if (same_text(attribute[0], name))
            return attribute[1];
    }
    return NULL;
}
