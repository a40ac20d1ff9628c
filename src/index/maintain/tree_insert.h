/* Inserts a row with a value into the tree. */
#ifndef SNN_INDEX_MAINTAIN_TREE_INSERT_H
#define SNN_INDEX_MAINTAIN_TREE_INSERT_H

#include "index/storage/item_write.h"

extern void snn_tree_insert(SnnIndex *index, const SnnRow *row, const SnnItemImage *image);

#endif
