#include "models/solvers/net.h"

/* Appends the item, and is its index. */
#define ADD(items, count, item) (*APPEND(items, count) = (item), (count)-1)

int net_add_queue(struct net *net, struct net_queue queue)
{
    return (int)ADD(net->queues, net->queue_count, queue);
}

unsigned net_add_place(struct net *net, struct net_place place)
{
    place.name = xstrdup(place.name);
    return ADD(net->places, net->place_count, place);
}

unsigned net_add_slot(struct net *net, struct net_slot slot)
{
    slot.colour = xstrdup(slot.colour);
    return ADD(net->slots, net->slot_count, slot);
}

void net_add_transition(struct net *net, struct net_transition transition)
{
    *APPEND(net->transitions, net->transition_count) = transition;
}

unsigned net_add_mode(struct net *net, double weight)
{
    struct net_mode mode = { .transition = net->transition_count - 1, .weight = weight };

    return ADD(net->modes, net->mode_count, mode);
}

void net_add_arc(struct net_arcs *arcs, unsigned slot, unsigned count)
{
    for (unsigned i = 0; i < arcs->count; i++) {
        if (arcs->items[i].slot == slot) {
            arcs->items[i].count += count;
            return;
        }
    }
    *APPEND(arcs->items, arcs->count) = (struct net_arc){ slot, count };
}

unsigned net_add_simple_place(struct net *net, const char *name, int queue, uint64_t initial,
                              struct delay service)
{
    unsigned place = net_add_place(net, (struct net_place){ .name = name, .queue = queue });

    return net_add_slot(net, (struct net_slot){ place, "token", initial, service });
}

struct net_mode *net_connect(struct net *net, unsigned from_slot, unsigned to_slot, double weight)
{
    net_add_transition(net, (struct net_transition){ .weight = weight });

    unsigned index = net_add_mode(net, 1);
    struct net_mode *mode = &net->modes[index];

    net_add_arc(&mode->inputs, from_slot, 1);
    net_add_arc(&mode->outputs, to_slot, 1);
    return mode;
}

void net_destroy(struct net *net)
{
    for (unsigned i = 0; i < net->place_count; i++)
        free((char *)net->places[i].name);
    for (unsigned i = 0; i < net->slot_count; i++)
        free((char *)net->slots[i].colour);
    for (unsigned i = 0; i < net->mode_count; i++) {
        free(net->modes[i].inputs.items);
        free(net->modes[i].outputs.items);
    }
    free(net->queues);
    free(net->places);
    free(net->slots);
    free(net->transitions);
    free(net->modes);
    *net = (struct net){ 0 };
}
