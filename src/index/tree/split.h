/* Splits a full leaf. */
#ifndef SNN_INDEX_TREE_SPLIT_H
#define SNN_INDEX_TREE_SPLIT_H

#include "index/tree/tree.h"

/* Takes the slot's locked leaf and releases it.  Gives up if another backend changes it first. */
extern void snn_split_leaf(SnnIndex *index, SnnSlot *slot, Buffer buffer);

#endif
