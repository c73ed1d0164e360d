/* A circular doubly linked list whose links lie inside its members. */
#pragma once

#include "emul/core/base.h"

struct list {
    struct list *next, *prev;
};

static inline void list_init(struct list *list)
{
    list->next = list->prev = list;
}

static inline bool list_is_empty(const struct list *list)
{
    return list->next == list;
}

/* Given a member in place of the list, this inserts before that member. */
static inline void list_append(struct list *list, struct list *link)
{
    link->prev = list->prev;
    link->next = list;
    list->prev->next = link;
    list->prev = link;
}

static inline void list_remove(struct list *link)
{
    link->prev->next = link->next;
    link->next->prev = link->prev;
}

/* Takes the first link off a list that has one. */
static inline struct list *list_shift(struct list *list)
{
    struct list *link = list->next;

    list->next = link->next;
    link->next->prev = list;
    return link;
}

#define list_first(list, type, member) container_of((list)->next, type, member)
#define list_pop(list, type, member) container_of(list_shift(list), type, member)

/* The body may remove `link`, but no other member. */
#define list_for_each(link, head)                                                                  \
    for (struct list *link = (head)->next, *link##_after = link->next; link != (head);             \
         link = link##_after, link##_after = link->next)
