/* Inserts a row with a value into the balls. */
#ifndef SNN_INDEX_MAINTAIN_BALL_INSERT_H
#define SNN_INDEX_MAINTAIN_BALL_INSERT_H

#include "index/storage/item_write.h"

extern void snn_ball_insert(SnnIndex *index, Relation table, const SnnRow *row,
							const SnnItemImage *image);

#endif
