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

    if (reader->xml->count == ELEMENT_LIMIT) {
        XML_StopParser(reader->parser, false);
        return;
    }

    struct xml_element *element = &reader->xml->elements[reader->xml->count++];

    *element = (struct xml_element){ xstrdup(name), json_object(), reader->open,
                                     XML_GetCurrentLineNumber(reader->parser), reader->path };
    for (; *attributes; attributes += 2)
        json_object_set_new(element->attributes, attributes[0], json_string(attributes[1]));
    reader->open = element;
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
    unsigned long line = XML_GetCurrentLineNumber(reader.parser);
    const char *fault = XML_ErrorString(XML_GetErrorCode(reader.parser));

    XML_ParserFree(reader.parser);
    if (!parsed && xml->count == ELEMENT_LIMIT)
        return bad_input(error, "%s:%lu: there are too many elements; give a smaller net", path,
                         line);
    return parsed || bad_input(error, "%s:%lu: %s; save the file again", path, line, fault);
}

void xml_destroy(struct xml *xml)
{
    for (size_t i = 0; i < xml->count; i++) {
        json_decref(xml->elements[i].attributes);
        free(xml->elements[i].name);
    }
    free(xml->elements);
}
