/* The tree of splits, read through the backend's cache. */
#ifndef SNN_INDEX_TREE_TREE_H
#define SNN_INDEX_TREE_TREE_H

#include "index/storage/cache.h"
#include "index/storage/item.h"

extern SnnNode *snn_tree_load(SnnIndex *index, SnnSlot *slot);

/* Frees a slot's node, whose children are not loaded.  Only in an uncached index. */
extern void snn_tree_unload(SnnSlot *slot);

/* The node that a slot leads to, or NULL if it led to a leaf when last seen. */
static inline SnnNode *
snn_tree_node(SnnIndex *index, SnnSlot *slot)
{
	return slot->child || !slot->link.is_node ? slot->child : snn_tree_load(index, slot);
}

/* Whether a locked leaf page still belongs to the slot.  If not, unlock it and catch up. */
extern bool snn_tree_owns_leaf(const SnnIndex *index, const SnnSlot *slot, Buffer buffer);

/* Makes the slot lead to the node that has replaced its leaf.  Hold no lock. */
extern void snn_tree_catch_up(SnnIndex *index, SnnSlot *slot);

/* Locks a slot's leaf; or, if that has been split, catches up and returns InvalidBuffer. */
extern Buffer snn_tree_lock_leaf(SnnIndex *index, SnnSlot *slot, int mode);

/* The slot of the leaf that a row belongs in, as far as the cache knows. */
extern SnnSlot *snn_tree_descend(SnnIndex *index, SnnSlot *slot, const SnnRow *row);

/* Gets an exclusively locked leaf, which it must release. */
typedef void (*SnnLeafVisitor)(void *context, Buffer buffer);

/* Visits every region once, however its leaf is split meanwhile. */
extern void snn_tree_visit_leaves(SnnIndex *index, SnnLeafVisitor visit, void *context);

/* The item for a new node, with its body in the current context and no links yet. */
extern SnnItem snn_tree_node_item(const SnnSplit *split, SnnOwner owner);

/* The page that holds an owner's link, and that link on the page. */
extern BlockNumber snn_owner_block(const SnnIndex *index, SnnOwner owner);
extern SnnLink *snn_owner_link(const SnnIndex *index, Page page, SnnOwner owner);

static inline SnnPageKind
snn_owner_page_kind(SnnOwner owner)
{
	return owner.node ? SNN_PAGE_ITEMS : SNN_PAGE_META;
}

#endif
