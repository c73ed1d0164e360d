/* From a tree of nodes to YAML text. */
#include <yaml.h>

#include "emul/scenario/node.h"

static int add_scalar(yaml_document_t *document, const char *text)
{
    return yaml_document_add_scalar(document, NULL, (const yaml_char_t *)text, -1,
                                    YAML_ANY_SCALAR_STYLE);
}

/* A few plain values read best on one line. */
static bool fits_on_a_line(const struct node *node)
{
    for (size_t i = 0; i < node->count; i++) {
        if (node->children[i]->kind != NODE_SCALAR)
            return false;
    }
    return node->parent && node->count <= 6;
}

static int add_node(yaml_document_t *document, const struct node *node)
{
    if (node->kind == NODE_SCALAR)
        return add_scalar(document, node->text);

    bool flow = fits_on_a_line(node);
    int id = node->kind == NODE_MAP
                 ? yaml_document_add_mapping(
                       document, NULL, flow ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE)
                 : yaml_document_add_sequence(
                       document, NULL, flow ? YAML_FLOW_SEQUENCE_STYLE : YAML_BLOCK_SEQUENCE_STYLE);

    for (size_t i = 0; i < node->count; i++) {
        const struct node *child = node->children[i];
        int value = add_node(document, child);

        if (node->kind == NODE_MAP)
            yaml_document_append_mapping_pair(document, id, add_scalar(document, child->key),
                                              value);
        else
            yaml_document_append_sequence_item(document, id, value);
    }
    return id;
}

void node_write(const struct node *node, FILE *stream)
{
    yaml_document_t document;
    yaml_emitter_t emitter;

    yaml_document_initialize(&document, NULL, NULL, NULL, true, true);
    add_node(&document, node);
    yaml_emitter_initialize(&emitter);
    yaml_emitter_set_output_file(&emitter, stream);
    yaml_emitter_set_unicode(&emitter, true);
    yaml_emitter_set_width(&emitter, 100);
    yaml_emitter_dump(&emitter, &document); /* frees the document; a fault shows in ferror */
    yaml_emitter_close(&emitter);
    yaml_emitter_delete(&emitter);
}
